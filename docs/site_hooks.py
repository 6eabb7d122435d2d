"""Brings the README, the changelog and the examples into the site, so that every page also reads as plain Markdown."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    pages = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8"),
        "changelog.md": (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"),
    }
    for path in (*ROOT.glob("examples/*.py"), ROOT / "LICENSE", ROOT / "CITATION.cff"):
        language = "python" if path.suffix == ".py" else "text"
        pages[f"examples/{path.stem}.md"] = f"# {path.name}\n\n```{language}\n{path.read_text(encoding='utf-8')}```\n"
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("](docs/", "](").replace("](CHANGELOG.md", "](changelog.md")
    return re.sub(r"\]\((?:(?:\.\./)?examples/(\w+)\.py|(LICENSE|CITATION)[.\w]*)\)", r"](examples/\1\2.md)", markdown)
