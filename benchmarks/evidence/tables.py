"""How these scripts print what they found."""

from mmwave_agents.display.table_styles import Section, render


def print_table(title, columns):
    """Each column is a dict of texts, by the names of the rows."""
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [[name, *(column.get(name, "") for column in columns.values())] for name in names]
    print(render([Section(title, ["", *columns], rows, [])], "markdown"))
