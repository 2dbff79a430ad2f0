"""The Shiny page: four steps, and the wiring between a tab and its workspace."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from shiny import App, Inputs, Outputs, Session, reactive, render, ui
from starlette.requests import Request
from starlette.responses import Response

from bridge.app import actions, downloads, files
from bridge.app.drawing import fill
from bridge.app.regions import REGIONS, Display
from bridge.app.workspace import Workspace, Workspaces
from bridge.report import html

_STATIC = Path(__file__).parent / "static"
_STEPS = {
    "data": "1. Data",
    "models": "2. Models",
    "results": "3. Results",
    "hand_in": "4. Hand in",
}


def _page() -> ui.Tag:
    def upload(name: str, label: str, multiple: bool = True) -> ui.Tag:
        hint = "Drop a file here"
        return ui.input_file(name, label, multiple=multiple, placeholder=hint, width="100%")

    values = {
        "region": ui.output_ui,
        "upload": upload,
        "examples": dict(files.examples()),
        "kinds": downloads.KINDS,
    }
    steps = [
        ui.nav_panel(title, ui.HTML(fill(f"step_{step}", **values)), value=step)
        for step, title in _STEPS.items()
    ]
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.style(ui.HTML(html.STYLE_SHEET.read_text("utf-8"))),
            ui.tags.link(rel="stylesheet", href="app.css"),
            ui.tags.script(src="app.js", defer=True),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False, fade=False),
        ui.tags.main(
            ui.h1("salmon-bridge"),
            ui.output_ui("status_saving"),
            ui.navset_underline(*steps, id="step"),
        ),
        title="salmon-bridge",
        lang="en",
    )


class _Tab:
    def __init__(self, session: Session, space: Workspace) -> None:
        self.session, self.space = session, space
        self.display = Display(space)
        self.step = ""  # The one that the browser shows.
        self.has_ended = False
        self._watching: asyncio.Task[None] | None = None
        self._files: list[tuple[str, bytes]] = []
        self._address = session.dynamic_route("file", self._serve_file)

    def _serve_file(self, request: Request) -> Response:
        name, content = self._files[int(request.query_params["file"])]
        header = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
        return Response(content, headers=header, media_type="application/octet-stream")

    def watch(self, wake: Callable[[], Awaitable[None]]) -> None:
        """Wake the page when a job ends, or else soon, to show its progress."""

        async def wait() -> None:
            for _ in range(20):
                await asyncio.sleep(0.02)
                if any(job.is_over for job in self.space.jobs.values()):
                    break
            self._watching = None
            if not self.has_ended:
                await wake()

        self._watching = self._watching or asyncio.create_task(wait())

    def end(self) -> None:
        self.has_ended, self.space.is_open = True, False

    async def tell_browser(self) -> None:
        space = self.space
        news: dict[str, object] = {"workspace": space.name}
        if space.step != self.step:
            news["step"] = self.step = space.step
        first = len(self._files)
        self._files += space.downloads
        space.downloads.clear()
        news["downloads"] = [f"{self._address}&file={at}" for at in range(first, len(self._files))]
        await self.session.send_custom_message("news", news)


def shiny_app(spaces: Workspaces) -> App:
    def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        tabs: list[_Tab] = []  # It has one, once the browser has said which workspace is its own.
        contents = {name: reactive.value("") for name in REGIONS}
        events = reactive.value(0)

        def changed() -> None:
            with reactive.isolate():
                events.set(events() + 1)

        async def wake() -> None:
            async with reactive.lock():
                changed()
                await reactive.flush()

        def add_output(name: str) -> None:
            @outputs(id=name, suspend_when_hidden=False)
            @render.ui
            def _() -> ui.HTML:
                return ui.HTML(contents[name]())

        def add_upload(name: str) -> None:
            @reactive.effect
            @reactive.event(inputs[name])
            def _() -> None:
                uploads = [(one["name"], Path(one["datapath"])) for one in inputs[name]()]
                actions.upload(tabs[0].space, name, uploads)
                changed()

        for name in REGIONS:
            add_output(name)
        for name in actions.UPLOADS:
            add_upload(name)

        @reactive.effect
        @reactive.event(inputs.tab)
        def _connect() -> None:
            said = inputs.tab()
            tabs[:] = [_Tab(session, spaces.for_tab(str(said["name"]), bool(said["duplicate"])))]
            session.on_ended(tabs[0].end)
            changed()

        @reactive.effect
        @reactive.event(inputs.action)
        def _act() -> None:
            _apply(tabs[0], inputs.action())
            changed()

        @reactive.effect
        async def _draw() -> None:
            events()
            for tab in tabs:
                tab.space.collect()
                for name, content in tab.display.changes().items():
                    contents[name].set(content)
                await tab.tell_browser()
                if tab.space.jobs:
                    tab.watch(wake)

    return App(_page(), server, static_assets=_STATIC)


def _apply(tab: _Tab, action: dict[str, Any]) -> None:
    if action["name"] == "step":
        tab.space.step = tab.step = action["key"]
    else:
        actions.act(tab.space, action["name"], action.get("key", ""), action.get("value"))
