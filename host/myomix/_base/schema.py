"""What the files that users save and edit have in common: strict models and plain errors."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from myomix.errors import InputError

_UNION_MEMBER = re.compile(r"(literal|tuple)\[")  # pydantic's labels, which no file holds

_Schema = dict[str, Any]


class Model(BaseModel):
    """An immutable model that refuses unknown keys and NaN, so that a slip is never misread."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, settings: dict[str, Any]) -> Self:
        """Build from a user's options. Raises InputError."""
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(f"The setting {explain(error)}. Give another value.") from error

    @classmethod
    def respelt(cls, content: Any) -> Any:
        """Give content with its keys and choices in this model's letter case. Raises ValueError."""
        schema = _schema_of(cls)
        return _respelt(content, schema, schema)


def since_version_2(default: Any, **limits: Any) -> Any:
    """Declare a key that version 1 of a format lacks. It is not written while it is `default`."""
    return Field(default, exclude_if=lambda value: value == default, **limits)


def explain(error: ValidationError) -> str:
    """Describe the first mistake and its place, such as `outputs[2].on_level is -1: ...`."""
    first = error.errors(include_url=False)[0]
    keys = [key for key in first["loc"] if not _UNION_MEMBER.match(str(key))]
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    place = place.lstrip(".")
    if first["type"] == "missing":
        return f"{place} is missing"
    if first["type"] == "extra_forbidden":
        return f"{place} is not a known setting"
    if first["type"] == "value_error":
        reason = str(first["ctx"]["error"])
        return f"in {place}, {reason}" if place else reason
    reason = first["msg"][0].lower() + first["msg"][1:]
    return f"{place} is {first['input']!r:.40}: {reason}" if place else reason


@cache
def _schema_of(model: type[Model]) -> _Schema:
    return model.model_json_schema()


def _alternatives(schema: _Schema, root: _Schema) -> Iterator[_Schema]:
    if "$ref" in schema:
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]]
    yield schema
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _alternatives(option, root)


def _respelt(value: Any, schema: _Schema, root: _Schema) -> Any:
    """Only what the schema spells out is changed: users' own names and text keep their case."""
    if isinstance(value, int | float):  # A profile has thousands.
        return value
    for option in _alternatives(schema, root):
        if isinstance(value, dict) and option.get("type") == "object":
            value = _respelt_table(value, option, root)
        elif "items" in option:
            items = option["items"]
            if isinstance(value, list):
                value = [_respelt(item, items, root) for item in value]
            else:
                value = _respelt(value, items, root)
        elif isinstance(value, str):
            choices = option.get("enum", [option.get("const")])
            value = value.strip().lower() if value.strip().lower() in choices else value
    return value


def _respelt_table(table: dict[str, Any], schema: _Schema, root: _Schema) -> dict[str, Any]:
    known = schema.get("properties", {})
    others = schema.get("additionalProperties")
    respelt = {}
    for written, value in table.items():
        key = written.lower() if written.lower() in known else written
        if key in respelt:
            raise ValueError(f"{key} is given twice, in different letter case")
        inner = known.get(key, others)
        respelt[key] = _respelt(value, inner, root) if isinstance(inner, dict) else value
    return respelt
