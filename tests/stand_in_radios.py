"""Sources that stand in for gr-uhd's and gr-soapy's, so that no device is sought.

Each call is checked against the installed bindings, and refused where the driver's source code
refuses it. Each also knows whether the calls that it got make its channels coherent.
"""

import re
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from gnuradio import gr, soapy, uhd

from flowgraphs import radio_tags
from signals import samples

STRETCH = 100_000  # samples between overflows, each of which lasts until a whole 2 s
KINDS = {
    "float": int | float,
    "int": int,
    "str": str,
    "bool": bool,
    "complex": int | float | complex,
}


def fits(signature, arguments):
    inside = signature[signature.index("(") + 1 : signature.rindex(")")]
    parameters = re.findall(r"\w+: ([\w.:]+)[^,=]*(=)?", inside)[1:]
    required = sum(not default for _, default in parameters)
    return required <= len(arguments) <= len(parameters) and all(
        isinstance(value, KINDS[kind])
        if kind in KINDS
        else kind.split(".")[-1].lower() in [base.__name__.lower() for base in type(value).__mro__]
        for value, (kind, _) in zip(arguments, parameters)
    )


def require(condition, complaint):
    if not condition:
        raise RuntimeError(complaint)


class StandIn(gr.sync_block):
    """Hears one transmitter. A driver's method `name` is modelled by `on_name`, if at all."""

    def __init__(self, real, channels, tags):
        self.real, self.tags, self.channels = real, tags, channels
        self.array, self.direction, self.rate, self.frequency = None, (0, 90), None, None
        gr.sync_block.__init__(self, "stand_in", None, [np.complex64] * channels)

    def __getattr__(self, name):
        if hasattr(gr.block, name) or not name.startswith(("set_", "get_time", "clear_command")):
            return super().__getattr__(name)

        def call(*arguments):
            signatures = re.findall(rf"{name}\(self.*\) ->", getattr(self.real, name).__doc__)
            assert any(fits(each, arguments) for each in signatures), (name, arguments, signatures)
            model = getattr(type(self), f"on_{name}", None)
            return model(self, *arguments) if model else None

        return call

    def check_channel(self, channel):
        require(channel < self.channels, f"channel {channel} is out of range")

    def is_coherent(self):
        """Whether the channels start together and keep their phases."""
        return True

    def is_repeatable(self):
        """Whether those phases are the same after every start."""
        return False

    def work(self, inputs, outputs):
        stretch, within = divmod(start := self.nitems_written(0), STRETCH)
        count = min(len(outputs[0]), STRETCH - within)
        x = samples(self.array, [self.direction], 20, count, start, frequency=self.frequency)
        tags = [] if within else radio_tags(start, 2.0 * stretch, self.rate, self.frequency)
        for m, output in enumerate(outputs):
            output[:count] = x[m] * np.exp(2j * m)
            for tag in tags:
                if str(tag.key) in self.tags:
                    self.add_item_tag(m, tag)
        return count


class Model(NamedTuple):
    frontends: str
    antennas: tuple
    clock_rates: tuple
    """The least and the greatest, with all channels in use."""
    is_networked: bool = True


# From UHD's b200_impl.cpp, magnesium_constants.hpp, and its manual's pages on the daughterboards.
USRPS = {
    "b210": Model("A:A A:B", ("TX/RX", "RX2"), (0.22e6, 30.72e6), is_networked=False),
    "n310": Model("A:0 A:1 B:0 B:1", ("TX/RX", "RX2", "CAL", "LOCAL"), (122.88e6, 153.6e6)),
    "twinrx": Model("A:0 A:1 B:0 B:1", ("RX1", "RX2"), (200e6, 200e6)),
    "ubx": Model("A:0 B:0", ("TX/RX", "RX2", "CAL"), (184.32e6, 200e6)),
}


class Usrp(StandIn):
    def __init__(self, kind, address, stream):
        self.kind, self.model = kind, USRPS[kind]
        self.arguments = given = dict(re.findall(r"(\w+)=([^,]*)", address))
        units = [name for name in given if re.fullmatch(r"(addr|serial)\d*", name)]
        require(self.model.is_networked or "addr" not in "".join(units), "no devices found")
        require(self.model.is_networked or len(units) < 2, "not a single B2XX device")
        least, most = self.model.clock_rates
        require(least <= float(given.get("master_clock_rate", most)) <= most, "bad clock rate")
        self.boards, self.each = range(max(len(units), 1)), len(self.model.frontends.split())
        require(len(stream.channels) <= len(self.boards) * self.each, "too many channels")
        self.clocks, self.times, self.antennas, self.los, self.tunings = {}, {}, {}, {}, {}
        self.command_times, self.exporters, self.is_time_shared = {}, set(), False
        tags = ("rx_time", "rx_rate", "rx_freq")
        StandIn.__init__(self, uhd.uhd_python.usrp_source, len(stream.channels), tags)

    def chosen(self, board):
        require(board == uhd.ALL_MBOARDS or board in self.boards, f"no motherboard {board}")
        return self.boards if board == uhd.ALL_MBOARDS else [board]

    def on_set_clock_source(self, source, board=0):
        self.clocks |= dict.fromkeys(self.chosen(board), source)

    def on_set_time_source(self, source, board=0):
        self.times |= dict.fromkeys(self.chosen(board), source)

    def on_set_time_unknown_pps(self, time):
        self.is_time_shared = all(self.times.get(board) == "external" for board in self.boards)

    def on_set_subdev_spec(self, specification, board=0):
        self.chosen(board)
        require(set(specification.split()) <= set(self.model.frontends.split()), "bad subdevice")

    def on_set_samp_rate(self, rate):
        self.rate = float(rate)

    def on_set_gain(self, gain, channel=0):
        self.check_channel(channel)

    def on_set_antenna(self, antenna, channel=0):
        self.check_channel(channel)
        require(antenna in self.model.antennas, f"invalid RX antenna {antenna}")
        self.antennas[channel] = antenna

    def on_set_lo_source(self, source, stage, channel=0):
        require(self.kind != "b210" or source == "internal", "only an internal LO is supported")
        self.los[channel] = source

    def on_set_lo_export_enabled(self, is_enabled, stage, channel=0):
        require(self.kind != "n310", "LO export is not supported on this radio")
        if is_enabled:
            require(self.kind == "twinrx", "LO export can only be off")
            require(self.los.get(channel) != "external", "cannot export an external LO")
            self.exporters.add(channel)

    def on_get_time_now(self, board=0):
        return uhd.time_spec(1.0)

    def on_set_command_time(self, time, board=0):
        self.command_times |= dict.fromkeys(self.chosen(board), time.get_real_secs())

    def on_clear_command_time(self, board=0):
        self.command_times |= dict.fromkeys(self.chosen(board))

    def on_set_center_freq(self, request, channel=0):
        self.check_channel(channel)
        self.frequency = float(getattr(request, "target_freq", request))
        self.tunings[channel] = self.command_times.get(channel // self.each)
        assert hasattr(uhd.tune_result_t, "actual_dsp_freq")
        return SimpleNamespace(actual_dsp_freq=0.0)

    def is_coherent(self):
        is_locked = all(self.clocks.get(board) == "external" for board in self.boards)
        return len(self.boards) == 1 or (is_locked and self.is_time_shared)

    def is_repeatable(self):
        instants = {self.tunings.get(channel) for channel in range(self.channels)}
        is_timed = len(instants) == 1 and None not in instants
        if self.kind == "twinrx":
            sharing = ["internal", "companion", "external", "external"]
            return is_timed and list(self.los.values()) == sharing and self.exporters == {0}
        if self.kind == "ubx":
            is_slowed = float(self.arguments.get("dboard_clock_rate", 50e6)) == 20e6
            return is_timed and (is_slowed or self.frequency >= 1e9)
        return self.kind == "b210"  # an N310 halves its LO, which leaves 180 degrees open


# GNU Radio 3.10.1 sends no tags. Later ones send the time only if the device has a clock.
SOAPY_TAGS = {"untagged": (), "untimed": ("rx_rate", "rx_freq")}
SOAPY_TAGS["timed"] = (*SOAPY_TAGS["untimed"], "rx_time")
_REAL_SOAPY = soapy.source


class Lime(StandIn):
    def __init__(self, kind, device, form, channels, *more):
        require(channels <= 2, "unsupported number of channels")
        StandIn.__init__(self, _REAL_SOAPY, channels, SOAPY_TAGS[kind])

    def on_set_sample_rate(self, channel, rate):
        self.check_channel(channel)
        self.rate = float(rate)

    def on_set_frequency(self, channel, frequency):
        self.check_channel(channel)
        self.frequency = float(frequency)

    def on_set_antenna(self, channel, antenna):
        self.check_channel(channel)
        require(antenna in ("NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"), "unsupported antenna")
