"""A browser tab without the browser. It presses only what the page's own HTML offers."""

import io
import tempfile
import time
import zipfile
from pathlib import Path

import docx
import lxml.html

from bridge.app import actions
from bridge.app.regions import Display
from bridge.app.workspace import Workspace

STEPS = ("data", "models", "results", "hand_in")


def words(element):
    return " ".join(element.text_content().split())


class Tab:
    def __init__(self, folder):
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.space = Workspace(self.folder)
        self._display, self._regions = Display(self.space), {}

    def region(self, name):
        step = self.space.step
        for self.space.step in STEPS:
            for changed, text in self._display.changes().items():
                assert "Something went wrong" not in text, text
                self._regions[changed] = lxml.html.fromstring(f"<div>{text}</div>")
        self.space.step = step
        return self._regions[name] if name else self._regions.values()

    def text(self, name=""):
        return words(self.region(name)) if name else " ".join(map(words, self.region("")))

    def find(self, path):
        return [one for region in self.region("") for one in region.xpath(path)]

    def buttons(self):
        return self.find(".//button[@data-act and not(@disabled)]")

    def drop(self, *paths, into="table"):
        actions.upload(self.space, into, [(Path(path).name, Path(path)) for path in paths])
        return self

    def drop_table(self, table, name="creek.csv"):
        table.to_csv(self.folder / name, index=False)
        return self.drop(self.folder / name)

    def act(self, name, key="", value=None):
        actions.act(self.space, name, key, value)
        return self

    def click(self, button):
        return self.act(*(button.get(f"data-{name}", "") for name in ("act", "key", "value")))

    def press(self, label):
        found = [one for one in self.buttons() if label in (one.get("aria-label") or words(one))]
        assert found, f"No button says {label!r}: {[words(one) for one in self.buttons()]}"
        return self.click(found[0])

    def choose(self, label, text):
        (menu,) = self.find(f'.//select[@aria-label="{label}"]')
        (option,) = [one for one in menu.iter("option") if words(one) == text]
        return self.act(menu.get("data-act"), menu.get("data-key"), option.get("value"))

    def submit(self, action, **typed):
        """Send a form as the page's script does. What is typed stays in its boxes."""
        form, values = self.find(f'.//form[@data-act="{action}"]')[0], {}
        for name, value in typed.items():
            boxes = [one for one in form.inputs if one.name in (name, f"{name}[]")]
            assert boxes, name
            texts = iter(value if isinstance(value, list) else [value])
            for box in boxes:
                if box.get("type") == "checkbox":
                    box.checked = box.get("value") in value
                else:
                    box.value = next(texts, box.value)
        for box in form.inputs:
            if box.get("type") != "checkbox" or box.checked:
                value = box.value or ""
                if box.name.endswith("[]"):
                    values.setdefault(box.name[:-2], []).append(value)
                else:
                    values[box.name] = value
        return self.act(action, form.get("data-key", ""), values)

    def wait(self):
        while self.space.jobs:
            time.sleep(0.005)
            self.space.collect()
        return self

    def run(self):
        self.act("run").wait()
        assert "run" not in self.space.errors, self.space.errors
        return self

    @property
    def forecast(self):
        """The number and its subject, as the Results step shows them."""
        card = self.region("results").find_class("card")[-1]
        return words(card[0]), float(words(card[1]).split()[0].replace(",", ""))

    def download(self, label):
        self.press(label).wait()
        return self.space.downloads.pop()[1]

    def word_report(self):
        document = docx.Document(io.BytesIO(self.download("Word report")))
        return "\n".join(one.text for one in document.paragraphs)

    def study_file(self):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        zipfile.ZipFile(io.BytesIO(self.download("Study file"))).extractall(folder)
        return folder / "study.toml"
