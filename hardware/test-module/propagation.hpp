// From the air to one radio's receive channels: delay, coupling or fading, carrier offset and noise.
#pragma once

#include "board.hpp"
#include "fading.hpp"

class Propagation {
public:
    // What the samples depend on, copied so that they can be made without the board's lock.
    struct Tuning {
        double rateHz, centreHz;
        Ticks opened;
        size_t ownAntennas; // whose bursts leak into this radio's receiver
        float dc;
        std::vector<size_t> channels;
        std::array<bool, Air::ANTENNAS> connected;
        std::array<double, Air::ANTENNAS> gainDb;
    };

    Propagation(const Options &options, Air &air, Air &ownAir)
        : options(options), air(air), ownAir(ownAir), noise(NOISE_STARTS + STEP) {
        std::normal_distribution<float> normal(0, std::sqrt(0.5));
        for (float &value : noise) value = normal(random);
        for (size_t channel = 0; channel < options.model.channels; channel++)
            fading.emplace_back(options.tapPowersDb, options.doppler_hz, options.seed, options.antenna + channel);
    }

    void render(const Tuning &tuning, Ticks time, void *const *buffers, size_t at, size_t count) {
        for (size_t done = 0; done < count; done += STEP) {
            const size_t length = std::min(STEP, count - done);
            listen(time + done, length);
            listenToSelf(tuning, time + done, length);
            for (size_t c = 0; c < tuning.channels.size(); c++) {
                Sample *out = static_cast<Sample *>(buffers[c]) + at + done;
                renderChannel(tuning, tuning.channels[c], time + done, out, length);
            }
        }
    }

private:
    // The channel stands still for this many samples.
    static constexpr size_t STEP = 128, HISTORY = Options::MAX_CROSS_DELAY;
    // Noise is cut from a table at random places: drawing it afresh would cost more than the modem.
    static constexpr size_t NOISE_STARTS = 1 << 18;
    // I and Q apart, so that the compiler can use SIMD.
    template <size_t N> struct Planes { alignas(64) float i[N], q[N]; };
    using Carriers = std::array<Sample, Air::ANTENNAS>;
    struct Oscillator { double turns = NAN; Planes<STEP> phasors; };

    const Options &options;
    Air &air, &ownAir;
    const bool hearsUsers = options.end == "base";
    std::mt19937 random{unsigned(options.seed + 1000 * options.antenna)};
    std::vector<float> noise;
    std::vector<Fading> fading;
    size_t senders = 0;
    Planes<HISTORY + STEP> sent[Air::ANTENNAS] = {};
    Planes<STEP> leaked = {};
    bool isSending[Air::ANTENNAS] = {};
    Oscillator oscillators[Air::ANTENNAS][Air::ANTENNAS];

    void listen(Ticks time, size_t count) {
        const size_t past = std::max(size_t(options.cross_delay), Fading::MAX_TAPS);
        senders = air.antennas();
        for (size_t s = 0; s < senders; s++) {
            const Ticks from = time - Ticks(options.delay + past);
            air.read(s, from, sent[s].i + HISTORY - past, sent[s].q + HISTORY - past, past + count);
            const float *i = sent[s].i + HISTORY - past;
            isSending[s] = !hearsUsers || std::any_of(i, i + past + count, [](float x) { return x != 0; });
        }
    }

    // No driver mutes the receiver during a burst.
    void listenToSelf(const Tuning &tuning, Ticks time, size_t count) {
        leaked = {};
        for (size_t own = 0; own < tuning.ownAntennas; own++) {
            Planes<STEP> burst;
            ownAir.read(size_t(options.antenna) + own, time - Ticks(options.delay), burst.i, burst.q, count);
            for (size_t k = 0; k < count; k++) {
                leaked.i[k] += options.leak * burst.i[k];
                leaked.q[k] += options.leak * burst.q[k];
            }
        }
    }

    WIDE_SIMD void addPath(Planes<STEP> &__restrict sum, size_t sender, size_t delay, Sample tap) const {
        const float *i = sent[sender].i + HISTORY - delay, *q = sent[sender].q + HISTORY - delay;
        for (size_t k = 0; k < STEP; k++) {
            sum.i[k] += tap.real() * i[k] - tap.imag() * q[k];
            sum.q[k] += tap.real() * q[k] + tap.imag() * i[k];
        }
    }

    void addCables(Planes<STEP> &sum, size_t antenna, const Carriers &carriers) const {
        // The others share the coupling's power, so that the channel keeps its full rank.
        const float coupling = options.coupling / std::sqrt(std::max(senders, size_t(2)) - 1.0);
        for (size_t s = 0; s < senders; s++) {
            if (carriers[s] == Sample()) continue;
            const float phase = 1 + antenna + 2 * (s / 2) * (1 + antenna);
            if (options.rank_one) addPath(sum, s, 0, carriers[s] * std::polar(1 / std::sqrt(float(senders)), float(antenna + s)));
            else if (s == antenna) addPath(sum, s, 0, carriers[s]);
            else addPath(sum, s, options.cross_delay, carriers[s] * std::polar(coupling, phase));
        }
    }

    void addFading(Planes<STEP> &sum, size_t channel, double seconds, const Carriers &carriers) {
        const Fading::Taps taps = fading[channel].at(seconds);
        // The SNR counts the power of all the base station's antennas, so a user's one antenna has its share.
        const float share = 1 / std::sqrt(float(hearsUsers ? std::max(ownAir.antennas().load(), uint64_t(1)) : senders));
        for (size_t s = 0; s < senders; s++)
            for (size_t k = 0; k < options.tapPowersDb.size() && carriers[s] != Sample(); k++)
                addPath(sum, s, k, carriers[s] * taps[s * Fading::MAX_TAPS + k] * share);
    }

    void renderChannel(const Tuning &tuning, size_t channel, Ticks time, Sample *out, size_t count) {
        const double ownHz = tuning.centreHz - Options::ofChannel(options.cfo_hz, channel);
        const auto turnsOf = [&](size_t sender) { return (air.carrierHz(sender) - ownHz) / tuning.rateHz; };
        const bool followsGains = !std::isnan(options.loss_db);
        const Ticks age = time - tuning.opened;
        // Each sender's carrier at the start of this step.
        Carriers carriers{};
        for (size_t s = 0; s < senders && tuning.connected[channel]; s++) {
            if (s > 0 && turnsOf(s) == turnsOf(s - 1) && air.gainDb(s) == air.gainDb(s - 1)) {
                carriers[s] = carriers[s - 1];
            } else if (std::abs(turnsOf(s)) < 0.5) {
                const double db = air.gainDb(s) + tuning.gainDb[channel] - options.loss_db;
                const double gain = options.gain * (followsGains ? std::pow(10, db / 20) : 1);
                carriers[s] = std::polar(gain, 2 * M_PI * std::fmod(turnsOf(s) * age, 1.0));
            }
        }
        // Within it, a base station's antennas all turn as the first does, and each user by itself.
        Planes<STEP> mixed = leaked;
        for (size_t s = 0; s < (hearsUsers ? senders : 1); s++) {
            if (!isSending[s]) continue;
            Carriers alike = hearsUsers ? Carriers{} : carriers;
            alike[s] = carriers[s];
            Planes<STEP> sum = {};
            if (options.tapPowersDb.empty()) addCables(sum, size_t(options.antenna) + channel, alike);
            else addFading(sum, channel, age / tuning.rateHz, alike);
            mix(sum, phasors(oscillators[channel][s], turnsOf(s)), mixed);
        }
        // The amplifier's noise passes the converter's at a gain of 40 dB.
        const double noisier = followsGains ? std::sqrt(1 + std::pow(10, (tuning.gainDb[channel] - 40) / 10)) : 1;
        convert(mixed, options.noise * noisier, tuning.dc, reinterpret_cast<float *>(out), count);
    }

    const Planes<STEP> &phasors(Oscillator &oscillator, double turns) {
        for (size_t k = 0; oscillator.turns != turns && k < STEP; k++) {
            oscillator.phasors.i[k] = std::cos(2 * M_PI * turns * k);
            oscillator.phasors.q[k] = std::sin(2 * M_PI * turns * k);
        }
        oscillator.turns = turns;
        return oscillator.phasors;
    }

    WIDE_SIMD static void mix(const Planes<STEP> &y, const Planes<STEP> &turn, Planes<STEP> &__restrict sum) {
        for (size_t k = 0; k < STEP; k++) {
            sum.i[k] += y.i[k] * turn.i[k] - y.q[k] * turn.q[k];
            sum.q[k] += y.i[k] * turn.q[k] + y.q[k] * turn.i[k];
        }
    }

    // The noise and the converter's limits.
    WIDE_SIMD void convert(const Planes<STEP> &y, float rms, float dc, float *__restrict out, size_t count) {
        const float *hissI = &noise[random() % NOISE_STARTS], *hissQ = &noise[random() % NOISE_STARTS];
        const auto clip = [](float x) { return x < -1 ? -1 : x > 1 ? 1 : x; };
        for (size_t k = 0; k < count; k++) {
            out[2 * k] = clip(y.i[k] + rms * hissI[k] + dc);
            out[2 * k + 1] = clip(y.q[k] + rms * hissQ[k]);
        }
    }
};
