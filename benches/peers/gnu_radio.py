"""GNU Radio's OFDM modem on 1499-byte frames: 64 subcarriers, 8-PSK, CRC-32, no code.

8-PSK is the densest constellation that its ofdm_tx and ofdm_rx offer. The commands are those of liquid.c.
"""

import random
import sys

from gnuradio import blocks, digital, gr  # type: ignore[import-not-found]

# With its CRC a packet must fill whole symbols, or the receiver loses every other one.
PAYLOAD_BYTES = 1499
BITS_PER_SYMBOL = 3


def transmit(frames: int, path: str | None) -> int:
    graph = gr.top_block()
    source = blocks.vector_source_b(list(random.Random(1).randbytes(7 * PAYLOAD_BYTES)), True)
    head = blocks.head(gr.sizeof_char, frames * PAYLOAD_BYTES)
    packets = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, PAYLOAD_BYTES, "packet_length")
    modem = digital.ofdm_tx(bps_payload=BITS_PER_SYMBOL, scramble_bits=True)
    sink = blocks.file_sink(gr.sizeof_gr_complex, path) if path else blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(source, head, packets, modem, sink)
    graph.run()
    return int(sink.nitems_read(0))


def receive(path: str) -> int:
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, path)
    modem = digital.ofdm_rx(bps_payload=BITS_PER_SYMBOL, scramble_bits=True)
    sink = blocks.null_sink(gr.sizeof_char)
    graph.connect(source, modem, sink)
    graph.run()
    return int(sink.nitems_read(0)) // PAYLOAD_BYTES


match sys.argv[1:]:
    case ["make", file, count]:
        print(transmit(int(count), file))
    case ["tx", count]:
        print(transmit(int(count), None))
    case ["rx", file]:
        print(receive(file))
    case ["start"]:
        print(0)
    case _:
        sys.exit("see the top of liquid.c")
