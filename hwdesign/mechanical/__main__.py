"""Write the templates and the case into hwdesign/outputs."""

from pathlib import Path

from manifold3d import Manifold

from hwdesign.kicad import outline
from hwdesign.mechanical import case, templates
from hwdesign.mechanical.solids import write_picture, write_stl
from myomix import Montage

OUTPUTS = Path(__file__).resolve().parents[1] / "outputs"
STACKS = (1, 2, 5, 8)  # boards, for 8, 16, 40 and 64 channels


def write_templates(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, electrode in templates.SHIPPED.items():
        papers = templates.pages(Montage.load(name), name, electrode)
        templates.write(papers, folder / f"{name}.pdf")


def write_case(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    parts = {f"frame-{boards}": case.frame(boards) for boards in STACKS}
    for name, solid in (parts | {"tub": case.tub(), "plunger": case.plunger()}).items():
        write_stl(case.for_printing(solid), folder / f"{name}.stl")
    write_stl(case.for_printing(case.lid(), upside_down=True), folder / "lid.stl")
    board = Manifold.cube((outline.WIDTH, outline.HEIGHT, outline.THICKNESS))
    apart = [
        (case.tub(), -40, "#8fb4dc"),
        (case.frame(), 0, "#8fb4dc"),
        (board, 38, "#3f9b5b"),
        (case.lid(), 70, "#8fb4dc"),
        (case.plunger(), 70, "#f0a030"),
    ]
    solids = [(solid.mirror((0, 1, 0)).translate((0, 0, z)), colour) for solid, z, colour in apart]
    write_picture(solids, folder / "case.png")


def main() -> None:
    write_templates(OUTPUTS / "templates")
    write_case(OUTPUTS / "case")


if __name__ == "__main__":
    main()
