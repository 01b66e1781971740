"""Parse JSON, XML and YAML safely: size and nesting are limited, and no entity or tag is expanded or run."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import yaml

from jesm.base import limits
from jesm.base.errors import InputError
from jesm.formats.source import Source, clean_name

_TOO_DEEP = f"it nests deeper than the limit of {limits.NESTING} levels. Is it the right file?"
DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def is_number(value: Any) -> bool:
    """Tell whether a value is a number, or text that spells one. True and False are not numbers."""
    if isinstance(value, str):
        return DECIMAL.fullmatch(value.strip()) is not None
    return isinstance(value, Real) and not isinstance(value, bool)


def checked(source: Source, where: str, what: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a finite number from `low` to `high`, or raise an error that names `what` and `where`."""
    if value is None or value == "":
        raise source.error(f"{what} is missing. Fill it in.", where)
    try:
        number = float(value) if is_number(value) else math.nan
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise source.error(f"{what} is {value!r:.40}, which is not a finite number. Correct it.", where)
    if not low <= number <= high:
        kind = "negative" if number < 0 <= low else "out of range"
        raise source.error(f"{what} is {number:g}, which is {kind}. Give a value from {low:g} to {high:g}.", where)
    return number


@dataclass(frozen=True)
class Doc:
    """A Doc is a JSON value with its place in the file, so that a wrong type raises an error that names the place.

    A missing key gives a Doc that holds None and is false, so `doc["a"] or doc["b"]` takes the first that is given.
    """

    source: Source
    value: Any
    where: str = ""

    def __bool__(self) -> bool:
        return self.value is not None

    def _expect(self, kind: type, name: str) -> Any:
        if self.value is None:
            return kind()
        if not isinstance(self.value, kind):
            raise self.error(f"expected {name}, found {self.value!r:.40}. Correct it.")
        return self.value

    def __getitem__(self, key: str) -> "Doc":
        value = self._expect(dict, "an object").get(key)
        is_null = isinstance(value, list) and value == [None]  # YANG's spelling
        return Doc(self.source, None if is_null else value, f"{self.where}.{key}" if self.where else key)

    def keys(self) -> list[str]:
        return list(self._expect(dict, "an object"))

    def __iter__(self) -> Iterator["Doc"]:
        return (Doc(self.source, item, f"{self.where}[{i}]") for i, item in enumerate(self._expect(list, "a list")))

    def at(self, where: str) -> "Doc":
        """Return the same value, which errors will now place at `where`."""
        return Doc(self.source, self.value, where)

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.where)

    def number(self, low: float, high: float, default: float | None = None) -> float:
        if self.value is None and default is not None:
            return default
        return checked(self.source, self.where, "the value", self.value, low, high)

    def flag(self) -> bool | None:
        """Read true or false, also when written as text or as 1 or 0. Return None if the value is not given."""
        word = str(self.value).lower()
        if self and word not in ("true", "1", "false", "0"):
            raise self.error("expected true or false. Correct it.")
        return word in ("true", "1") if self else None

    def text(self, default: str | None = None) -> str:
        if self.value is None and default is not None:
            return default
        if not isinstance(self.value, str | int | float):
            raise self.error(f"expected a name, found {self.value!r:.40}. Correct it.")
        return clean_name(self.value)


def is_json(source: Source) -> bool:
    return not source.is_workbook and re.match(r'\s*(\{\s*["}]|\[\s*[\[{"])', source.text) is not None


def is_xml(source: Source) -> bool:
    return not source.is_workbook and re.match(r"\s*<(\?xml|!|graphml|network)", source.text) is not None


def check_nesting(source: Source) -> None:
    """Refuse bracketed text that nests past the limit."""
    depth = 0
    for token in re.finditer(r'"(?:[^"\\\n]|\\.)*+"?|[\[\]{}]', source.text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth > limits.NESTING:
            raise source.error(_TOO_DEEP)


def parse_json(source: Source) -> Doc:
    """Parse the file as JSON. A key that has two different values in one object is an error."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                raise source.error(f"the key {key!r} has two values in one object. Keep one.")
        return found

    check_nesting(source)
    try:
        return Doc(source, json.loads(source.text, object_pairs_hook=unique))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise source.error(f"this is not valid JSON ({error}). Correct it, or export it again.") from None


def parse_xml(source: Source) -> Element:
    """Parse the file as XML and return its root, with the namespaces removed from all tags."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", source.text))
    except DefusedXmlException:
        raise source.error("it declares XML entities, which are never expanded. Remove its DOCTYPE.") from None
    except (ParseError, ValueError) as error:
        raise source.error(f"this is not valid XML ({error}). Correct it, or export it again.") from None
    level = [root]
    for _ in range(limits.NESTING):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise source.error(_TOO_DEEP)
    return root


def _yaml_scalar(node: yaml.ScalarNode) -> Any:
    """Convert a scalar by the rules of YAML 1.2, in which `NO` is a name, not false, and `010` is not eight."""
    text = node.value
    if node.style or len(text) > 100:
        return text
    words = {"true": True, "false": False, "null": None, "~": None, "": None}
    if text.lower() in words:
        return words[text.lower()]
    if not DECIMAL.fullmatch(text) or re.match(r"[-+]?0\d", text):
        return text
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def parse_yaml(source: Source) -> Any:
    """Parse the file as YAML that holds plain data only. Keys stay text, and a repeated key is an error."""
    values = 0

    def convert(node: yaml.Node, depth: int) -> Any:
        nonlocal values
        values += 1
        if depth > limits.NESTING:
            raise source.error(_TOO_DEEP)
        if values > limits.CONFIG_VALUES:
            raise source.error(f"it expands to more than the limit of {limits.CONFIG_VALUES:,} values. Shorten it.")
        if isinstance(node, yaml.ScalarNode):
            return _yaml_scalar(node)
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, depth + 1) for item in node.value]
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            where, content = f"line {key.start_mark.line + 1}", convert(value, depth + 1)
            if not isinstance(key, yaml.ScalarNode):
                raise source.error("a key must be a name. Put it in quotes.", where)
            parents = content if isinstance(content, list) else [content]
            if key.value == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    merged = parent | merged
            elif (name := clean_name(key.value)) in mapping:
                raise source.error(f"the key {name!r} is there twice. Keep one.", where)
            else:
                mapping[name] = content
        return merged | mapping

    try:
        depth = 0
        for event in yaml.parse(source.text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.NESTING:
                raise source.error(_TOO_DEEP)
            if tag := getattr(event, "tag", None):
                where = f"line {getattr(event.start_mark, 'line', 0) + 1}"
                raise source.error(f"the YAML tag {tag!r} is not allowed. Write a plain value.", where)
        root = yaml.compose(source.text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        where = f"line {mark.line + 1}" if mark else ""
        raise source.error(
            f"this is not valid YAML ({cause}). Indent with spaces, and quote odd names.", where
        ) from None
    return None if root is None else convert(root, 0)
