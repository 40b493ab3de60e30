"""Draw the README's picture from the demo's workbook. It needs LibreOffice and pdftoppm."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps

TARGET = Path(__file__).parents[1] / "docs" / "annual-update.png"
SHEETS = ("Summary", "Fit")


def pages_of(workbook: Path, sheets: tuple[str, ...]) -> list[Image.Image]:
    """The first printed page of each sheet, found by its footer."""
    folder = workbook.parent
    office = [shutil.which("soffice") or "soffice", "--headless"]
    office.append(f"-env:UserInstallation={(folder / 'profile').as_uri()}")
    subprocess.run([*office, "--convert-to", "pdf", "--outdir", folder, workbook], check=True)
    pdf = workbook.with_suffix(".pdf")
    texts = subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8").split("\f")
    images = []
    for sheet in sheets:
        page = str(next(i for i, text in enumerate(texts, 1) if f".xlsx, {sheet}\n" in text))
        draw = ["pdftoppm", "-r", "110", "-f", page, "-l", page, "-png", "-singlefile"]
        subprocess.run([*draw, pdf, folder / sheet], check=True)
        with Image.open(folder / f"{sheet}.png") as image:
            images.append(image.crop((25, 25, image.width - 25, int(image.height * 0.945))))
    return images


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "xlmort", "demo", "--out", folder], check=True)
        pages = pages_of(Path(folder) / "xlmort-demo.xlsx", SHEETS)
    framed = [ImageOps.expand(page, 6, "#D9DEE4") for page in pages]
    picture = Image.new("RGB", (sum(page.width for page in framed), framed[0].height))
    for i, page in enumerate(framed):
        picture.paste(page, (i * page.width, 0))
    picture.save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
