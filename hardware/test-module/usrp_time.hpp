// A USRP's references and its time. The PPS comes at each whole second of the host's clock.
#pragma once

#include "streams.hpp"

#include <optional>

class UsrpTime : public Streams {
public:
    explicit UsrpTime(const Kwargs &args) : Streams(args) {
        // Only the newer models take their sources as device args, for every board: x300_mb_controller.cpp 78-79.
        if (model.family != Family::Rfnoc) return;
        if (!options.clock_source.empty()) clockSource = options.clock_source;
        if (!options.time_source.empty()) timeSource = options.time_source;
        othersOnPps = timeSource == "external";
        // Opening aligns the boards, and is silent if it cannot: rfnoc_graph.cpp 111-118; mb_controller.cpp 36-75.
        if (options.boards == 1 || !othersOnPps) return;
        if (!hasPps(0)) {
            SoapySDR::log(SOAPY_SDR_ERROR, std::string("Caught exception while initializing graph: ") + NO_PPS);
            throw std::runtime_error("RuntimeError: Failure to create rfnoc_graph.");
        }
        alignBoards();
    }

    // These reach board 0 only: SoapyUHDDevice.cpp 784 and 799.
    Names listClockSources() const override { return {"internal", "external"}; }
    std::string getClockSource() const override { return clockSource; }
    void setClockSource(Text name) override { clockSource = name; }
    Names listTimeSources() const override { return {"none", "internal", "external"}; }
    std::string getTimeSource() const override { return timeSource; }
    void setTimeSource(Text name) override { timeSource = name; }

    using Streams::listSensors;
    using Streams::readSensor;
    Names listSensors() const override { return {"ref_locked"}; }
    // On its own crystal a B2xx turns the loop off, and so presumably reads unlocked: b200_impl.cpp 1252 and 1487.
    std::string readSensor(Text) const override {
        if (clockSource == "internal") return truth(model.family != Family::B2xx);
        return truth(!options.no_reference && !board.hasPassed(options.reference_lost_after));
    }

    // SoapyUHDDevice.cpp 811-830.
    bool hasHardwareTime(Text what) const override { return (what.empty() || what == "PPS") && !options.no_clock; }
    long long getHardwareTime(Text what) const override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        latch();
        if (what != "PPS") return hostNs() - board.epochNs;
        return hasPps(0) ? lastEdgeNs() - board.epochNs : 0;
    }
    void setHardwareTime(long long timeNs, Text what) override {
        Lock lock(board.mutex);
        latch();
        if (what == "UNKNOWN_PPS") return setAtUnknownPps(lock, timeNs);
        if (what == "PPS") pending = Pending{lastEdgeNs() + SECOND_NS, timeNs};
        else board.epochNs = hostNs() - timeNs;
    }

private:
    static constexpr const char *NO_PPS = "Board 0 may not be getting a PPS signal!";
    struct Pending { long long edgeNs, timeNs; };
    mutable std::optional<Pending> pending;
    std::string clockSource = "internal", timeSource = "internal";
    bool othersOnPps = false;

    bool hasPps(size_t number) const {
        const bool external = number == 0 ? timeSource == "external" : othersOnPps;
        return external ? options.no_pps != number + 1 : number == 0 && timeSource == "internal";
    }

    // A radio's own pulse keeps time with nothing else.
    long long lastEdgeNs() const {
        const long long phaseNs = timeSource == "external" ? options.pps_late * SECOND_NS : board.openedNs % SECOND_NS;
        return (hostNs() - phaseNs) / SECOND_NS * SECOND_NS + phaseNs;
    }

    void latch() const {
        if (!pending || !hasPps(0) || hostNs() < pending->edgeNs) return;
        board.epochNs = pending->edgeNs - pending->timeNs;
        pending.reset();
    }

    void alignBoards() {
        for (size_t number = 1; number < options.boards; number++) board.boardAligned[number] = hasPps(number);
    }

    // A board that misses the edge draws only a warning: multi_usrp_rfnoc.cpp 841-873.
    void setAtUnknownPps(Lock &lock, long long timeNs) {
        if (!hasPps(0)) throw std::runtime_error(NO_PPS);
        pending = Pending{lastEdgeNs() + SECOND_NS, timeNs};
        sleepUnlocked(lock, pending->edgeNs - hostNs());
        latch();
        alignBoards();
        for (int number = 1; number < int(options.boards); number++)
            if (!board.boardAligned[number])
                SoapySDR::logf(SOAPY_SDR_WARNING, "[MULTI_USRP] Detected time deviation between board %d and board 0.", number);
    }
};
