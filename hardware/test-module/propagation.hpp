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
        float dc;
        std::vector<size_t> channels;
        std::array<bool, Air::ANTENNAS> connected;
    };

    Propagation(const Options &options, Air &air) : options(options), air(air), noise(NOISE_STARTS + STEP) {
        std::normal_distribution<float> normal(0, std::sqrt(0.5));
        for (float &value : noise) value = normal(random);
        for (size_t channel = 0; channel < options.model.channels; channel++)
            fading.emplace_back(options.tapPowersDb, options.doppler_hz, options.seed, options.antenna + channel);
    }

    void render(const Tuning &tuning, Ticks time, void *const *buffers, size_t at, size_t count) {
        for (size_t done = 0; done < count; done += STEP) {
            const size_t length = std::min(STEP, count - done);
            listen(time + done, length);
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
    struct Oscillator { double turns = NAN; Planes<STEP> phasors; };

    const Options &options;
    Air &air;
    std::mt19937 random{unsigned(options.seed + 1000 * options.antenna)};
    std::vector<float> noise;
    std::vector<Fading> fading;
    size_t senders = 0;
    Planes<HISTORY + STEP> sent[Air::ANTENNAS] = {};
    Oscillator oscillators[Air::ANTENNAS];

    void listen(Ticks time, size_t count) {
        const size_t past = std::max(size_t(options.cross_delay), Fading::MAX_TAPS);
        senders = air.antennas();
        for (size_t s = 0; s < senders; s++) {
            const Ticks from = time - Ticks(options.delay + past);
            air.read(s, from, sent[s].i + HISTORY - past, sent[s].q + HISTORY - past, past + count);
        }
    }

    WIDE_SIMD void addPath(Planes<STEP> &__restrict sum, size_t sender, size_t delay, Sample tap) const {
        const float *i = sent[sender].i + HISTORY - delay, *q = sent[sender].q + HISTORY - delay;
        for (size_t k = 0; k < STEP; k++) {
            sum.i[k] += tap.real() * i[k] - tap.imag() * q[k];
            sum.q[k] += tap.real() * q[k] + tap.imag() * i[k];
        }
    }

    void addCables(Planes<STEP> &sum, size_t antenna, Sample carrier) const {
        // The others share the coupling's power, so that the channel keeps its full rank.
        const float coupling = options.coupling / std::sqrt(std::max(senders, size_t(2)) - 1.0);
        for (size_t s = 0; s < senders; s++) {
            const float phase = 1 + antenna + 2 * (s / 2) * (1 + antenna);
            if (s == antenna) addPath(sum, s, 0, carrier);
            else addPath(sum, s, options.cross_delay, carrier * std::polar(coupling, phase));
        }
    }

    void addFading(Planes<STEP> &sum, size_t channel, double seconds, Sample carrier) {
        const Fading::Taps taps = fading[channel].at(seconds);
        for (size_t s = 0; s < senders; s++)
            for (size_t k = 0; k < options.tapPowersDb.size(); k++)
                addPath(sum, s, k, carrier * taps[s * Fading::MAX_TAPS + k] / std::sqrt(float(senders)));
    }

    void renderChannel(const Tuning &tuning, size_t channel, Ticks time, Sample *out, size_t count) {
        const double turns = (air.carrierHz() - tuning.centreHz + options.cfoHz(channel)) / tuning.rateHz;
        const Ticks age = time - tuning.opened;
        Planes<STEP> sum = {};
        if (std::abs(turns) < 0.5 && tuning.connected[channel]) {
            const Sample carrier(std::polar(options.gain, 2 * M_PI * std::fmod(turns * age, 1.0)));
            if (options.tapPowersDb.empty()) addCables(sum, size_t(options.antenna) + channel, carrier);
            else addFading(sum, channel, age / tuning.rateHz, carrier);
        }
        convert(sum, phasors(channel, turns), options.noise, tuning.dc, reinterpret_cast<float *>(out), count);
    }

    const Planes<STEP> &phasors(size_t channel, double turns) {
        Oscillator &oscillator = oscillators[channel];
        for (size_t k = 0; oscillator.turns != turns && k < STEP; k++) {
            oscillator.phasors.i[k] = std::cos(2 * M_PI * turns * k);
            oscillator.phasors.q[k] = std::sin(2 * M_PI * turns * k);
        }
        oscillator.turns = turns;
        return oscillator.phasors;
    }

    // The mixer, the noise and the converter's limits.
    WIDE_SIMD void convert(const Planes<STEP> &y, const Planes<STEP> &turn, float rms, float dc,
                           float *__restrict out, size_t count) {
        const float *hissI = &noise[random() % NOISE_STARTS], *hissQ = &noise[random() % NOISE_STARTS];
        const auto clip = [](float x) { return x < -1 ? -1 : x > 1 ? 1 : x; };
        for (size_t k = 0; k < count; k++) {
            out[2 * k] = clip(y.i[k] * turn.i[k] - y.q[k] * turn.q[k] + rms * hissI[k] + dc);
            out[2 * k + 1] = clip(y.i[k] * turn.q[k] + y.q[k] * turn.i[k] + rms * hissQ[k]);
        }
    }
};
