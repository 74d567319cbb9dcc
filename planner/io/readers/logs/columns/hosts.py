"""Whether a column of hosts belongs in the file ids.

Logs use the word for the web site, for the client, and for the machine that wrote the log. Only the
first tells files apart: the others would split each file into several.
"""

from planner.io.columns.tables import Table
from planner.io.columns.vocabulary import words
from planner.io.readers.logs.addresses import share_with_addresses
from planner.io.readers.logs.columns.roles import mostly, plain_name
from planner.io.readers.logs.columns.unnamed import are_few, is_unnamed

# Web sites share a few paths, such as /favicon.ico. Machines share most of theirs.
_HOSTS_PER_PATH_OF_MACHINES = 1.3


def names_web_sites(table: Table, name: str, file: str, notes: list[str]) -> bool:
    """For a column that was not asked for. Where that is in doubt, a note says so."""
    texts, plain = table.sample.cells[name], plain_name(name)
    hosts, paths = texts.tolist(), table.sample.cells[file].tolist()
    guessed = is_unnamed(name) and name != table.names[0]
    if len(set(hosts)) == 1 or not (guessed or plain in ("host", "hostname")):
        return True
    pairs = set(zip(hosts, paths, strict=True))
    alike = len(pairs) > _HOSTS_PER_PATH_OF_MACHINES * len(set(paths))
    addresses, few = share_with_addresses(texts), are_few(texts)
    if not guessed:
        if addresses > 0.9 and not few:
            return False
        clients_elsewhere = any({"client", "remote"} & set(words(other)) for other in table.names)
        machines = not addresses and (mostly(r"[^.]*", texts) or (alike and plain == "hostname"))
        if machines or addresses >= 0.1 or not (few or clients_elsewhere):
            whom = "machines" if machines else "clients"
            notes.append(
                f"Column {name} of {table.name} seems to name {whom}, so it was not read. If it "
                f"names web sites, give --host-column {name}."
            )
            return False
    if guessed or alike:
        notes.append(
            f"The hosts in {name} of {table.name} were made part of the file ids. If they "
            "name cache servers and not web sites, give --host-column none."
        )
    return True
