// The transmit stream: packets, their times, and what each driver does with a late one.
#pragma once

#include "board.hpp"

#include <deque>
#include <utility>

class Transmitter {
public:
    struct Status { int code, flags; };
    bool dropsWholeBurst = false; // UHD's underflow_policy=next_burst

    explicit Transmitter(Board &board) : board(board) {}

    void activate() {
        filled = queued = 0;
        queue.clear();
        inBurst = dropping = false;
        stallCleared = board.hasPassed(board.options.tx_stall_after);
        lastWriteNs = hostNs();
        if (board.model.hardwareKey == "LimeSDR-Mini") report(SOAPY_SDR_TIME_ERROR);
    }

    int write(Lock &lock, const void *const *buffers, size_t offered, int flags, long long timeNs, long timeoutUs) {
        board.throwIfUnplugged();
        const bool lime = board.model.lime, timed = flags & SOAPY_SDR_HAS_TIME;
        if (lime && timed && timeNs <= 0) return SOAPY_SDR_TIME_ERROR;
        const Ticks time = board.fromStamp(timeNs);
        const long long deadlineNs = hostNs() + 1000LL * timeoutUs;
        while (blocked() || isFull() || (timed && time + Ticks(offered) > board.now() + Air::REACH)) {
            if (hostNs() >= deadlineNs) return SOAPY_SDR_TIMEOUT;
            sleepUnlocked(lock, isFull() ? std::min(board.hostNsAt(queue.front().end), deadlineNs) - hostNs() : 2'000'000);
        }
        lastWriteNs = hostNs();
        const size_t count = board.shortened(offered);
        const bool ends = (flags & SOAPY_SDR_END_BURST) && count == offered;
        if (count == 0 && ends && !lime) endBurst();
        for (size_t done = 0; done < count;) {
            // On a LimeSDR, a packet shared by two writes takes the later one's time and flags.
            const Ticks packetTime = time + done - filled;
            done += fill(buffers, done, std::min(count - done, board.packetSamples(TX) - filled));
            const bool last = done == count;
            if (filled == board.packetSamples(TX) || (last && (ends || !lime))) send(timed, packetTime);
            if (last && ends) endBurst();
        }
        return count > 0 ? int(count) : SOAPY_SDR_TIMEOUT;
    }

    Status status() {
        if (board.model.lime && board.sides[TX].active && hostNs() - lastWriteNs > 100'000'000) {
            lastWriteNs = hostNs();
            return {SOAPY_SDR_UNDERFLOW, 0}; // says only that the FIFO was empty
        }
        if (statuses.empty()) return {SOAPY_SDR_TIMEOUT, 0};
        const Status oldest = statuses.front();
        statuses.pop_front();
        return oldest;
    }

private:
    static constexpr Ticks TRANSIENT_SAMPLES = 100; // lost at the start of each burst
    Board &board;
    Air::Word packet[Air::ANTENNAS][2048], held[Air::ANTENNAS] = {};
    size_t filled = 0;
    Ticks next = 0, burstStart = 0;
    long long bursts = 0, lastWriteNs = 0;
    bool inBurst = false, dropping = false, stallCleared = false;
    std::deque<Status> statuses;
    struct Queued { Ticks end, count; };
    std::deque<Queued> queue;
    Ticks queued = 0;

    bool isFull() {
        for (; !queue.empty() && queue.front().end <= board.now(); queue.pop_front()) queued -= queue.front().count;
        return !queue.empty() && queued >= board.fifoSamples();
    }

    bool blocked() const {
        const bool stalled = board.hasPassed(board.options.tx_stall_after) && !stallCleared;
        return stalled || board.vanished() || (board.model.lime && !board.sides[TX].active);
    }

    bool isTurnOf(double every) const { return every >= 1 && bursts % (long long)every == 0; }

    void report(int code, int flags = 0) {
        // UHD reports for each channel. A LimeSDR's reports travel in its receive packets.
        const size_t copies = board.model.lime ? 1 : board.sides[TX].channels.size();
        if (board.model.lime && !board.sides[RX].active && bursts > 0) return;
        if (statuses.size() < 1000) statuses.insert(statuses.end(), copies, {code, flags});
    }

    // UHD's converter clamps. A LimeSDR's wraps round. Neither makes sense of NaN.
    WIDE_SIMD static void convert(const float *values, int16_t *__restrict words, size_t count, float limit) {
        for (size_t k = 0; k < count; k++) {
            const float scaled = 32767 * (values[k] > limit ? limit : values[k] > -limit ? values[k] : -limit);
            words[k] = int16_t(int32_t(scaled + std::copysign(0.5f, scaled)));
        }
    }

    size_t fill(const void *const *buffers, size_t at, size_t count) {
        for (size_t c = 0; c < board.sides[TX].channels.size(); c++) {
            const float *values = static_cast<const float *>(buffers[c]) + 2 * at;
            convert(values, reinterpret_cast<int16_t *>(packet[c] + filled), 2 * count, board.model.lime ? 1000 : 1);
        }
        filled += count;
        return count;
    }

    void send(bool timed, Ticks time) {
        const Ticks count = std::exchange(filled, 0), now = board.now() + board.latency();
        const bool lime = board.model.lime, starts = !std::exchange(inBurst, true);
        if (dropping) return;
        // UHD looks at the time only at the start of a burst.
        if (!timed || (!lime && !starts)) time = starts ? std::max(now, next) : next;
        if (starts) bursts++, burstStart = time;
        const bool injected = starts ? isTurnOf(board.options.late_every) : isTurnOf(board.options.underflow_every);
        if (injected || time < now || time < next) {
            report(lime || starts ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW);
            dropping = injected || dropsWholeBurst;
            inBurst = lime || dropping;
            return;
        }
        const Ticks lost = std::clamp(burstStart + TRANSIENT_SAMPLES - time, 0LL, count);
        for (size_t c = 0; c < board.sides[TX].channels.size(); c++) {
            radiate(c, time + lost, packet[c] + lost, count - lost);
            held[c] = packet[c][count - 1];
        }
        next = time + count;
        queue.push_back({next, count});
        queued += count;
    }

    void radiate(size_t c, Ticks time, const Air::Word *words, size_t count) {
        const size_t channel = board.sides[TX].channels[c];
        board.air.carrierHz() = board.centreHz(TX);
        if (board.sides[TX].port[channel] != "NONE") board.air.write(board.options.antenna + channel, time, words, count);
    }

    void endBurst() {
        if (!board.model.lime && !dropping) report(0, SOAPY_SDR_END_BURST);
        // A LimeSDR acknowledges nothing, and goes on sending the last sample.
        for (size_t c = 0; board.model.lime && !dropping && c < board.sides[TX].channels.size(); c++) {
            std::fill_n(packet[c], board.packetSamples(TX), held[c]);
            radiate(c, next, packet[c], board.packetSamples(TX));
        }
        inBurst = dropping = false;
    }
};
