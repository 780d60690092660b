// The receive stream: packets appear in real time, and are lost as each driver loses them.
#pragma once

#include "propagation.hpp"

#include <utility>

class Receiver {
public:
    explicit Receiver(Board &board) : board(board), propagation(board.options, board.farAir ? *board.farAir : board.air, board.air) {}

    void activate(bool timed, long long timeNs) {
        next = started = timed ? board.fromStamp(timeNs) : board.now();
        const bool first = !std::exchange(everActivated, true);
        startedLate = (timed && next < board.now()) || (first && board.options.late_start);
        stalled = false;
        intoPacket = 0;
        nextOverflow = after(board.options.overflow_every);
        nextJump = after(board.options.jump_every);
        nextStall = after(board.options.stall_every);
    }

    int read(Lock &lock, void *const *buffers, size_t wanted, int &flags, long long &timeNs, long timeoutUs) {
        const long long deadlineNs = hostNs() + 1000LL * timeoutUs;
        wanted = board.shortened(wanted);
        // As through SoapyRemote: a read moves at most one packet, and its rest has no timestamp.
        const bool restOfPacket = board.options.stale_times && intoPacket > 0;
        if (board.options.stale_times) wanted = std::min(wanted, board.packetSamples(RX) - intoPacket);
        flags = 0;
        if (std::exchange(startedLate, false)) {
            stalled = true;
            // LMS Streaming.cpp 408-411; SoapyUHDDevice.cpp, readStream.
            return board.model.lime() ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_STREAM_ERROR;
        }
        size_t done = 0;
        Ticks start = next;
        while (done < wanted) {
            board.throwIfUnplugged();
            if (intoPacket == 0) {
                stalled |= next >= nextStall || board.vanished();
                const bool running = board.sides[RX].active && !stalled;
                if (running && (overflowing() || next >= nextJump)) {
                    // Only a LimeSDR leaves a hole inside one buffer: LMS fifo.h; NG TRXLooper.cpp 720-748.
                    if (done > 0 && !board.model.lime()) break;
                    if (losePackets() && !board.model.lime()) return fail(SOAPY_SDR_OVERFLOW, timeNs);
                }
                const Ticks batch = board.batchSamples(RX), last = next + board.packetSamples(RX) - 1;
                const Ticks arrival = last + (batch > Ticks(board.packetSamples(RX)) ? batch - (last - started) % batch : 1) + board.latency();
                if (!running || arrival > board.now()) {
                    if (hostNs() >= deadlineNs) break;
                    const long long wakeNs = running ? board.hostNsAt(arrival) : hostNs() + IDLE_NS;
                    sleepUnlocked(lock, std::min(wakeNs, deadlineNs) - hostNs());
                    continue;
                }
            }
            if (done == 0) start = next;
            done += deliver(lock, buffers, done, std::min(wanted - done, board.packetSamples(RX) - intoPacket));
        }
        if (done == 0) return fail(SOAPY_SDR_TIMEOUT, timeNs);
        if (restOfPacket || board.options.no_clock) return done;
        flags = SOAPY_SDR_HAS_TIME;
        timeNs = board.toStamp(start);
        return done;
    }

    // A LimeSDR tells of lost samples only here: LMS Streaming.cpp 514-516.
    int status() { return std::exchange(overran, false) ? SOAPY_SDR_OVERFLOW : SOAPY_SDR_TIMEOUT; }

private:
    static constexpr long long IDLE_NS = 10'000'000;
    Board &board;
    Propagation propagation;
    Propagation::Tuning tuning;
    Ticks next = 0, started = 0, nextOverflow = 0, nextJump = 0, nextStall = 0;
    size_t intoPacket = 0;
    bool everActivated = false, startedLate = false, stalled = false, overran = false;

    Ticks after(double seconds) const { return seconds > 0 ? next + board.samplesIn(seconds) : INT64_MAX; }
    Ticks excess() const { return board.now() - next - board.fifoSamples(RX); }
    bool overflowing() const { return next >= nextOverflow || excess() > 0; }

    // A failed read spoils the caller's timestamp, as UHD's does.
    static int fail(int code, long long &timeNs) {
        timeNs = 0;
        return code;
    }

    // Returns whether the cause is an overflow, and not a silent jump.
    bool losePackets() {
        const Ticks packet = board.packetSamples(RX);
        if (!overflowing()) {
            next += 3 * packet;
            nextJump = after(board.options.jump_every);
            return false;
        }
        board.printLetter('O');
        // A USRP starts again 10 ms ahead: b200_io_impl.cpp 487-508.
        const Ticks restart = board.samplesIn(0.01);
        if (excess() > 0 && !board.model.lime()) next = board.now() + restart;
        else next += (std::max(excess(), restart) / packet + 1) * packet;
        nextOverflow = after(board.options.overflow_every);
        return overran = true;
    }

    size_t deliver(Lock &lock, void *const *buffers, size_t at, size_t count) {
        tuning.rateHz = board.rateHz;
        tuning.centreHz = board.centreHz(RX);
        tuning.opened = board.ticks(board.openedNs);
        tuning.dc = board.dcCalibrated ? 0 : 0.7f;
        tuning.ownAntennas = board.options.end.empty() ? 0 : board.sides[TX].channels.size();
        tuning.channels = board.sides[RX].channels;
        for (size_t channel : tuning.channels) {
            tuning.connected[channel] = board.sides[RX].connected(channel) && !Options::lists(board.options.dead_rx, channel);
            tuning.gainDb[channel] = board.sides[RX].gainDb[channel];
        }
        // No driver holds up its transmitter while it converts received samples.
        lock.unlock();
        propagation.render(tuning, next, buffers, at, count);
        std::this_thread::sleep_for(std::chrono::duration<double>(board.options.slow_host * count / tuning.rateHz));
        lock.lock();
        next += count;
        intoPacket = (intoPacket + count) % board.packetSamples(RX);
        return count;
    }
};
