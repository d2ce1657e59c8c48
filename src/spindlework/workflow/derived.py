"""A session's channels: those of the recording, and those derived from them."""

from __future__ import annotations

import hashlib

from spindlework.core.errors import SettingError, UnknownNameError
from spindlework.core.recording import Channels, Recording
from spindlework.core.waveform import Waveform
from spindlework.dsp.derivation import Derivation, parse_bipolar


class DerivedChannels:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._fingerprints: dict[str, str] = {}
        self.derivations: dict[str, Derivation] = {}
        self.channels: Channels[Waveform] = recording.channels

    def resolve(self, name: str) -> str:
        """A channel's exact name. A pair such as C3-M2 is derived if both of its channels exist."""
        try:
            return self.channels[name].name
        except UnknownNameError:
            pair = parse_bipolar(str(name), self.channels)
            if pair is None:
                raise
        return self.add(pair, None)

    def add(self, derivation: Derivation, name: str | None) -> str:
        title = str(name or derivation.default_name()).strip()
        if title in self.channels:
            title = self.channels[title].name
            if self.derivations.get(title) == derivation:
                return title
            raise SettingError(f"There already is a channel {title!r}. Give the new one another name.")
        waveform = derivation.build(title, self.channels)
        self.derivations[title] = derivation
        self.channels = Channels([*self.channels.values(), waveform], self.channels.unusable)
        return title

    def restore(self, name: str, derivation: Derivation) -> None:
        """Put back a saved channel. It stays on record even if the recording no longer allows it."""
        try:
            self.add(derivation, name)
        except SettingError as error:
            self.derivations.setdefault(name, derivation)
            self.channels = Channels(self.channels.values(), {**self.channels.unusable, name: str(error).rstrip(".")})

    def check_removable(self, name: str) -> None:
        if name not in self.derivations:
            raise SettingError(f"{name} is not a derived channel, so it can't be removed.")
        if users := [other for other in self.derivations if other != name and name in self.lineage(other)]:
            raise SettingError(f"{users[0]} is derived from {name}. Remove that first.")

    def remove(self, name: str) -> None:
        self.check_removable(name)
        del self.derivations[name]
        self._fingerprints.pop(name, None)
        self.channels = Channels([one for one in self.channels.values() if one.name != name], self.channels.unusable)

    def inputs(self, name: str) -> list[str]:
        made = self.derivations.get(name)
        given = [made.source, *made.references(self.channels)] if made and name in self.channels else ()
        return [self.channels[one].name for one in given if one in self.channels and self.channels[one].name != name]

    def families(self) -> list[list[str]]:
        """The channels, grouped by how they were made. Only those of one group can be expected to look alike."""
        groups: dict[tuple[object, ...], list[str]] = {}
        for name in self.channels:
            groups.setdefault(self._making(name), []).append(name)
        return list(groups.values())

    def _making(self, name: str) -> tuple[object, ...]:
        if (made := self.derivations.get(name)) is None:
            return ()
        tools = made.changed(source="any", reference=None), bool(made.reference), made.is_average
        source = self.channels[made.source].name
        return *(self._making(source) if source != name else ()), tools

    def lineage(self, name: str) -> list[str]:
        """The derived channels that make up a channel, itself included, in the order in which they were made."""
        needed = {name}
        for derived in reversed(self.derivations):
            if derived in needed:
                needed.update(self.inputs(derived))
        return [derived for derived in self.derivations if derived in needed]

    def fingerprint(self, name: str) -> str:
        if name not in self._fingerprints:
            if name in self.derivations:
                parts = [self.fingerprint(one) for one in self.inputs(name)]
                self._fingerprints[name] = hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
            else:
                self._fingerprints[name] = self._recording.fingerprint(name)
        return self._fingerprints[name]
