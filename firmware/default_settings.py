"""Writes a new board's settings as C. `make firmware-defaults` runs this."""

import sys
from pathlib import Path

from myomix.device import settings
from myomix.device.front_end import FrontEnd

_WORDS_A_LINE = 8
_TEMPLATE = """\
/* Written by `make firmware-defaults`, from firmware/default_settings.py. Do not edit. */
#include "mx_front_end.h"

/* clang-format off */
static const uint32_t WORDS[] = {{
{lines}
}};
/* clang-format on */

const uint8_t *mx_default_settings(uint32_t *count)
{{
    *count = sizeof WORDS;
    return (const uint8_t *)WORDS;
}}
"""


def source() -> str:
    data = settings.build_front_end(FrontEnd())
    words = [f"{int.from_bytes(data[at : at + 4], 'little'):#x}," for at in range(0, len(data), 4)]
    rows = (words[at : at + _WORDS_A_LINE] for at in range(0, len(words), _WORDS_A_LINE))
    return _TEMPLATE.format(lines="\n".join("    " + " ".join(row) for row in rows))


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(source(), encoding="utf-8", newline="\n")
