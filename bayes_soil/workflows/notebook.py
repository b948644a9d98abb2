"""Results that show themselves in a notebook."""

import html

import bayes_soil


class Displayed:
    """A result whose report is its rich display."""

    def _repr_html_(self) -> str:
        # In a frame, so that the report's styles and the notebook's leave each other alone.
        source = html.escape(bayes_soil.to_html(self))
        look = "width:100%;height:720px;border:0"
        return f'<iframe sandbox="allow-downloads" srcdoc="{source}" style="{look}"></iframe>'
