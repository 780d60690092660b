// The transmit stream: packets, their times, and what each driver does with a late one.
#pragma once

#include "board.hpp"

#include <deque>
#include <optional>
#include <utility>

class Transmitter {
public:
    struct Status { int code, flags = 0; long long timeNs = 0; };
    bool dropsWholeBurst = false; // UHD's underflow_policy=next_burst

    explicit Transmitter(Board &board) : board(board) {}

    // Only a LimeSDR's driver gets here.
    void activate() {
        filled = queued = next = 0;
        queue.clear();
        inBurst = dropping = false;
        lastWriteNs = hostNs();
        // myriadrf/LimeSuite issue 152.
        if (board.model.hardwareKey == "LimeSDR-Mini") report(SOAPY_SDR_TIME_ERROR);
    }

    int write(Lock &lock, const void *const *buffers, size_t offered, int flags, long long timeNs, long timeoutUs) {
        board.throwIfUnplugged();
        const bool lime = board.model.lime(), timed = flags & SOAPY_SDR_HAS_TIME;
        if (lime && timed && timeNs <= 0) return SOAPY_SDR_TIME_ERROR; // LMS Streaming.cpp 461
        const Ticks time = board.fromStamp(timeNs);
        const long long deadlineNs = hostNs() + 1000LL * timeoutUs;
        while (blocked(timeNs) || isFull() || (timed && time + Ticks(offered) > board.now() + Air::REACH)) {
            if (hostNs() >= deadlineNs) return SOAPY_SDR_TIMEOUT;
            const long long wakeNs = isFull() ? board.hostNsAt(queue.front().end) : hostNs() + 2'000'000;
            sleepUnlocked(lock, std::min(wakeNs, deadlineNs) - hostNs());
        }
        lastWriteNs = hostNs();
        // A jump in time sends what was gathered: NG TRXLooper.cpp 1215-1220.
        if (board.model.ng() && filled > 0 && time != gatheredTime + Ticks(filled)) send(timed, gatheredTime);
        const size_t count = board.shortened(offered), batch = board.batchSamples(TX);
        // Only with the last sample: super_send_packet_handler.hpp; LMS fifo.h.
        const bool ends = (flags & SOAPY_SDR_END_BURST) && count == offered;
        if (count == 0 && ends && !lime) endBurst();
        for (size_t done = 0; done < count;) {
            // A packet shared by two writes takes the later one's time and flags: LMS fifo.h.
            gatheredTime = time + done - filled;
            done += fill(buffers, done, std::min(count - done, batch - filled));
            const bool last = done == count;
            // A LimeSDR's driver holds on to less than a batch: LMS Streamer.cpp 686-769; NG TRXLooper.cpp 1251.
            if (filled == batch || (last && (ends || !lime))) send(timed, gatheredTime);
            if (last && ends) endBurst();
        }
        return count > 0 ? int(count) : SOAPY_SDR_TIMEOUT;
    }

    Status status() {
        // The counter is never cleared, so one late packet is an underflow for ever: NG Streaming.cpp 455-468.
        if (board.model.ng()) return {statuses.empty() ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_UNDERFLOW};
        // This says only that the FIFO was empty: LMS fifo.h.
        if (board.model.lime() && board.sides[TX].active && hostNs() - lastWriteNs > 100'000'000) {
            lastWriteNs = hostNs();
            return {SOAPY_SDR_UNDERFLOW};
        }
        if (statuses.empty()) return {SOAPY_SDR_TIMEOUT};
        const Status oldest = statuses.front();
        statuses.pop_front();
        return oldest;
    }

private:
    static constexpr Ticks TRANSIENT_SAMPLES = 100; // lost at the start of each burst
    struct Queued { Ticks end, count; };

    Board &board;
    Air::Word packet[Air::ANTENNAS][8 * 1360], held[Air::ANTENNAS] = {};
    size_t filled = 0;
    // The end of what was radiated and of what was offered, and the time of `packet`.
    Ticks next = 0, offeredEnd = 0, gatheredTime = 0, burstStart = 0, queued = 0;
    long long bursts = 0, lastWriteNs = 0;
    bool inBurst = false, dropping = false, stallIsOver = false;
    std::optional<long long> stalledStampNs;
    std::deque<Status> statuses;
    std::deque<Queued> queue;

    bool isFull() {
        for (; !queue.empty() && queue.front().end <= board.now(); queue.pop_front()) queued -= queue.front().count;
        return !queue.empty() && queued >= board.fifoSamples(TX);
    }

    // The stall begins inside a burst, and lasts until the host gives that write up.
    bool blocked(long long stampNs) {
        const bool isInside = inBurst || filled > 0;
        if (!stalledStampNs && isInside && board.hasPassed(board.options.tx_stall_after)) stalledStampNs = stampNs;
        stallIsOver |= stalledStampNs && stampNs != *stalledStampNs;
        return (stalledStampNs && !stallIsOver) || board.vanished() || (board.model.lime() && !board.sides[TX].active);
    }

    bool isTurnOf(double every) const { return every >= 1 && bursts % (long long)every == 0; }

    void report(int code, int flags = 0, Ticks time = 0) {
        if (code != 0) board.printLetter(code == SOAPY_SDR_UNDERFLOW ? 'U' : 'L');
        // UHD reports for each channel. A LimeSDR's reports travel in its receive packets.
        const size_t copies = board.model.lime() ? 1 : board.sides[TX].channels.size();
        if (board.model.lime() && !board.sides[RX].active && bursts > 0) return;
        const Status status{code, flags | SOAPY_SDR_HAS_TIME, board.toStamp(std::max(time, board.now()))};
        if (statuses.size() < 1000) statuses.insert(statuses.end(), copies, status);
    }

    // UHD's converter clamps (convert_common.hpp). A LimeSDR's wraps round (LMS Streamer.cpp, Write).
    WIDE_SIMD static void convert(const float *values, int16_t *__restrict words, size_t count, float limit) {
        for (size_t k = 0; k < count; k++) {
            const float scaled = 32767 * (values[k] > limit ? limit : values[k] > -limit ? values[k] : -limit);
            words[k] = int16_t(int32_t(scaled + std::copysign(0.5f, scaled)));
        }
    }

    size_t fill(const void *const *buffers, size_t at, size_t count) {
        for (size_t c = 0; c < board.sides[TX].channels.size(); c++) {
            const float *values = static_cast<const float *>(buffers[c]) + 2 * at;
            convert(values, reinterpret_cast<int16_t *>(packet[c] + filled), 2 * count, board.model.lime() ? 1000 : 1);
        }
        filled += count;
        return count;
    }

    void send(bool timed, Ticks time) {
        const Ticks count = std::exchange(filled, 0), now = board.now() + board.latency();
        const bool lime = board.model.lime(), wasInBurst = std::exchange(inBurst, true);
        const bool follows = std::exchange(offeredEnd, time + count) == time;
        // A LimeSDR times every packet. UHD looks only at a burst's first: new_tx_control.v 110-129.
        const bool starts = lime ? !follows : !wasInBurst;
        if (lime && starts) dropping = false;
        if (dropping) return;
        if (!timed || (!lime && !starts)) time = starts ? std::max(now, next) : next;
        if (starts) burstStart = time;
        if (starts && !follows) bursts++;
        const bool injected = starts ? !follows && isTurnOf(board.options.late_every) : isTurnOf(board.options.underflow_every);
        if (injected || time < now || time < next) {
            report(lime || starts ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW, 0, injected ? time : 0);
            // Until an end of burst, or else only this packet: new_tx_control.v 164-170; radio_tx_core.v 276-291.
            dropping = dropsWholeBurst || (lime && injected);
            inBurst = lime || dropping;
            return;
        }
        const Ticks lost = std::clamp(burstStart + TRANSIENT_SAMPLES - time, 0LL, count);
        for (size_t c = 0; c < board.sides[TX].channels.size(); c++) {
            radiate(c, time + lost, packet[c] + lost, count - lost);
            held[c] = packet[c][count - 1];
        }
        next = time + count;
        // A packet that is not full is padded to 16 bytes: NG TxBufferManager.h 105-121.
        if (board.model.ng() && count % board.packetSamples(TX) != 0) next += -count & (4 / board.sides[TX].channels.size() - 1);
        queue.push_back({next, count});
        queued += count;
    }

    void radiate(size_t c, Ticks time, const Air::Word *words, size_t count) {
        const size_t channel = board.sides[TX].channels[c], antenna = board.options.antenna + channel;
        // A user's one oscillator is as far off when it sends as when it receives.
        const double ownHz = board.options.end == "user" ? Options::ofChannel(board.options.cfo_hz, channel) : 0;
        board.air.carrierHz(antenna) = board.centreHz(TX) - ownHz + Options::ofChannel(board.options.tx_offset_hz, channel);
        board.air.gainDb(antenna) = board.sides[TX].gainDb[channel];
        if (board.sides[TX].connected(channel) && !Options::lists(board.options.dead_tx, channel))
            board.air.write(antenna, time + board.skew(channel), words, count);
    }

    void endBurst() {
        const bool lime = board.model.lime();
        if (!lime && !dropping) report(0, SOAPY_SDR_END_BURST);
        // A LimeSDR acknowledges nothing, and goes on sending the last sample: myriadrf/LimeSuite issue 125.
        for (size_t c = 0; lime && !dropping && c < board.sides[TX].channels.size(); c++) {
            std::fill_n(packet[c], board.packetSamples(TX), held[c]);
            radiate(c, next, packet[c], board.packetSamples(TX));
        }
        inBurst = false;
        // To LimeSuiteNG the flag means only "flush": NG Streaming.cpp 409.
        dropping &= board.model.ng();
    }
};
