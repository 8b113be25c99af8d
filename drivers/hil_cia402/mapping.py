"""`--mapping`: which objects each PDO of a CAN log holds."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hil.extend import InputError, decode_text, read_limited
from hil_cia402 import protocol as p

EXAMPLE = "--mapping 185=6062,6064 (the PDO's CAN id, then its objects in order, all in hex)"
_MOST_BYTES = 8 * 10**6
# A CAN FD frame.
_MOST_BITS = 512
_HEAD = re.compile(
    r"(?:(?P<channel>[^/=]+?)\s*/\s*)?(?:0x)?(?P<id>[0-9a-f]{1,8})h?\s*(?:@\s*(?P<node>[0-9]{1,3}))?", re.I
)
_ENTRY = re.compile(r"(?:0x)?(?P<index>[0-9a-f]{4})h?(?:\.(?P<sub>[0-9a-f]{1,2}))?(?::(?P<bits>[0-9]{1,3}))?", re.I)
_MAP_WORD = re.compile(r"(?:0x)?(?P<index>[0-9a-f]{4})(?P<sub>[0-9a-f]{2})(?P<bits>[0-9a-f]{2})h?", re.I)
_PDO_SECTION = re.compile(r"^\[(?:1[4-9ab][0-9a-f]{2}\w*|DeviceComissioning)\].*\n?(?:(?!\[).*\n?)*", re.I | re.M)
_DESCRIPTION = re.compile(r"(?P<file>.+\.(?:eds|dcf))(?:@(?P<node>[0-9]{1,3}))?", re.I)


@dataclass(frozen=True)
class Entry:
    index: int
    sub: int
    bits: int

    @property
    def is_value(self) -> bool:
        """Whether it is the object's one value, or the position of an interpolation record."""
        return self.sub == (self.index == p.INTERPOLATION_DATA)


@dataclass(frozen=True)
class Pdo:
    can_id: int
    node: int
    entries: tuple[Entry, ...]
    # None: whichever the log has.
    channel: str | None = None

    @property
    def size(self) -> int:
        return (sum(entry.bits for entry in self.entries) + 7) // 8


def read_mapping(given: Sequence[str]) -> list[Pdo]:
    """Each is a mapping, a text file of them, or a drive's EDS or DCF file."""
    pdos: dict[tuple[str | None, int], Pdo] = {}
    for pdo in (pdo for each in given for pdo in _read(each.strip())):
        if pdos.setdefault((pdo.channel, pdo.can_id), pdo) != pdo:
            raise InputError(f"--mapping: the CAN id {pdo.can_id:03X} is mapped in two ways")
    if not pdos:
        raise InputError(f"a CAN log does not say what its PDOs hold; add, for example, {EXAMPLE}")
    return list(pdos.values())


def _read(given: str) -> Iterator[Pdo]:
    if described := _DESCRIPTION.fullmatch(given):
        yield from _from_description(Path(described["file"]), described["node"])
    elif "=" in given and not _is_file(given):
        yield _parse(given, f"--mapping {given}")
    else:
        for number, line in enumerate(_text_of(Path(given)).split("\n"), 1):
            if line := line.partition("#")[0].strip():
                yield _parse(line, f"{given}, line {number}")


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


def _text_of(path: Path) -> str:
    if not _is_file(str(path)):
        raise InputError(f"--mapping {path}: no such file; a mapping itself is written as in {EXAMPLE}")
    return decode_text(read_limited(path, _MOST_BYTES, "a mapping file"))


def _parse(text: str, where: str) -> Pdo:
    name, _, objects = text.partition("=")
    head = _HEAD.fullmatch(name.strip())
    words = objects.replace(",", " ").replace(";", " ").split()
    if not head or not words:
        raise InputError(f"{where}: this is no mapping; write it as in {EXAMPLE}")
    can_id = int(head["id"], 16)
    if not head["node"] and not 0x180 < can_id < 0x580:
        raise InputError(
            f"{where}: {can_id:X} is no default CAN id of a PDO (181 to 57F, in hex); "
            f"if it is right, name the node, as in {can_id:X}@5"
        )
    node = int(head["node"]) if head["node"] else can_id & 0x7F
    return _checked(Pdo(can_id, node, tuple(_entry(word, where) for word in words), head["channel"]), where)


def _entry(word: str, where: str) -> Entry:
    if whole := _MAP_WORD.fullmatch(word):
        return Entry(*(int(part, 16) for part in whole.groups()))
    if not (match := _ENTRY.fullmatch(word)):
        raise InputError(f"{where}: {word[:40]!r} is no object; write 6064, 2001.1:16 or the map entry 60640020")
    index, sub = int(match["index"], 16), int(match["sub"] or "0", 16)
    if index == p.INTERPOLATION_DATA and sub <= 1:
        return Entry(index, 1, int(match["bits"] or 32))
    if not match["bits"] and (sub or index not in p.OBJECT_TYPES):
        raise InputError(f"{where}: the length of {word} is not known; add it in bits, as in {word}:16")
    return Entry(index, sub, int(match["bits"]) if match["bits"] else 8 * p.OBJECT_TYPES[index].size)


def _checked(pdo: Pdo, where: str) -> Pdo:
    if not 1 <= pdo.node <= 127:
        raise InputError(f"{where}: a node is 1 to 127, not {pdo.node}")
    if 8 * pdo.size > _MOST_BITS or not all(1 <= entry.bits <= 64 for entry in pdo.entries):
        raise InputError(f"{where}: an object has 1 to 64 bits, and a frame at most {_MOST_BITS}")
    for entry in pdo.entries:
        kind = (p.OBJECT_TYPES | {p.INTERPOLATION_DATA: p.I32}).get(entry.index) if entry.is_value else None
        # 6064:20 is how the last byte of 60640020 looks when it is copied, and would shift all that follows.
        if kind and (entry.bits % 8 or entry.bits > 8 * kind.size):
            raise InputError(f"{where}: {entry.index:04X} has {8 * kind.size} bits, not {entry.bits} (in decimal)")
    return pdo


def _from_description(path: Path, node: str | None) -> list[Pdo]:
    from canopen.objectdictionary.eds import import_eds

    # Makers' files have flaws in other sections, on which canopen gives up.
    text = "[DeviceInfo]\n" + "".join(_PDO_SECTION.findall(_text_of(path)))
    try:
        own_id = import_eds(io.StringIO(text), None).node_id
        node_id = int(node) if node else own_id
        dictionary = import_eds(io.StringIO(text), node_id)
    except Exception as error:  # It passes on whatever its parsers raise.
        raise InputError(f"{path}: it cannot be read as an EDS or DCF file: {error}") from None
    if not node_id:
        raise InputError(f"{path}: it names no node; give one, as in --mapping {path}@5")

    def value(index: int, sub: int) -> int:
        variable = dictionary.get_variable(index, sub)
        return int((variable.default if variable.value is None else variable.value) or 0) if variable is not None else 0

    pdos = []
    for index in (*range(p.RPDO_PARAMETERS, p.RPDO_MAP), *range(p.TPDO_PARAMETERS, p.TPDO_MAP)):
        cob_id, count = value(index, 1), min(value(index + 0x200, 0), 64)
        words = [word for sub in range(count) if (word := value(index + 0x200, sub + 1))]
        if cob_id and not cob_id & p.PDO_OFF and words:
            entries = tuple(Entry(word >> 16, word >> 8 & 0xFF, word & 0xFF) for word in words)
            pdos.append(_checked(Pdo(cob_id & 0x1FFF_FFFF, node_id, entries), f"{path}, object {index:04X}"))
    if not pdos:
        raise InputError(f"{path}: it has no PDO that is both mapped and switched on")
    # A file that was saved from one node has that node's ids written out, and may not say which it was.
    offsets = {pdo.can_id & 0x7F for pdo in pdos}
    saved = own_id or (offsets.pop() if len(offsets) == 1 else node_id)
    return [replace(pdo, can_id=pdo.can_id - saved + node_id) if pdo.can_id & 0x7F == saved else pdo for pdo in pdos]
