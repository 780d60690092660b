// What a transmitter's antennas radiate: a ring in a shared file, indexed by the host's
// monotonic clock. There is no lock and no handshake, so either end may start, die or restart.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <complex>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>

using Sample = std::complex<float>;
using Ticks = long long;

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE_SIMD __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDE_SIMD
#endif

class Air {
public:
    // How far ahead a transmitter may write, and how far behind a receiver may read.
    static constexpr Ticks REACH = (1 << 21) - (1 << 16);
    static constexpr size_t ANTENNAS = 8;
    struct Word { int16_t i, q; };

    // With no path, the air is private to this radio.
    explicit Air(const std::string &path) {
        const int file = path.empty() ? -1 : openShared(path);
        const int sharing = path.empty() ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
        void *memory = mmap(nullptr, sizeof(Layout), PROT_READ | PROT_WRITE, sharing, file, 0);
        if (file >= 0) close(file);
        if (memory == MAP_FAILED) throw std::runtime_error("thptest: cannot map " + path);
        shared = static_cast<Layout *>(memory);
        uint64_t version = 0;
        if (!shared->version.compare_exchange_strong(version, VERSION) && version != VERSION) {
            munmap(shared, sizeof(Layout));
            throw std::runtime_error("thptest: " + path + " is not an air file of this version");
        }
    }
    ~Air() { munmap(shared, sizeof(Layout)); }
    Air(const Air &) = delete;

    std::atomic<double> &carrierHz(size_t antenna) { return shared->carrierHz[antenna]; }
    std::atomic<double> &gainDb(size_t antenna) { return shared->gainDb[antenna]; }
    std::atomic<uint64_t> &antennas() { return shared->antennas; }

    void write(size_t antenna, Ticks time, const Word *words, size_t count) {
        eachBlock(antenna, time, count, [&](Block &block, Ticks number, size_t at, size_t done, size_t n) {
            if (block.number != number) {
                std::memset(block.words, 0, sizeof block.words);
                block.number = number;
            }
            std::copy_n(words + done, n, block.words + at);
        });
    }

    void read(size_t antenna, Ticks time, float *i, float *q, size_t count) {
        eachBlock(antenna, time, count, [&](Block &block, Ticks number, size_t at, size_t done, size_t n) {
            const float scale = block.number == number ? 1.0f / 32767 : 0;
            for (size_t k = 0; k < n; k++) {
                i[done + k] = scale * block.words[at + k].i;
                q[done + k] = scale * block.words[at + k].q;
            }
        });
    }

private:
    static constexpr uint64_t VERSION = 0x3230726961706874; // "thpair02"
    static constexpr size_t BLOCK = 256, BLOCKS = (1 << 22) / BLOCK;
    // A block left over from an earlier lap of the ring has the wrong number, and is silence.
    struct Block { std::atomic<Ticks> number; Word words[BLOCK]; };
    struct Layout {
        std::atomic<uint64_t> version, antennas;
        std::atomic<double> carrierHz[ANTENNAS], gainDb[ANTENNAS];
        Block blocks[ANTENNAS][BLOCKS];
    };
    Layout *shared;

    static int openShared(const std::string &path) {
        const int file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (file < 0) throw std::runtime_error("thptest: " + path + ": " + std::strerror(errno));
        struct stat status {};
        const bool ours = fstat(file, &status) == 0 && (status.st_size == 0 || status.st_size == sizeof(Layout));
        if (ours && ftruncate(file, sizeof(Layout)) == 0) return file;
        close(file);
        throw std::runtime_error("thptest: " + path + " is not an air file");
    }

    template <class Visit> void eachBlock(size_t antenna, Ticks time, size_t count, Visit visit) {
        for (size_t done = 0; done < count;) {
            const uint64_t position = time + done;
            const size_t at = position % BLOCK, n = std::min(count - done, BLOCK - at);
            visit(shared->blocks[antenna][position / BLOCK % BLOCKS], position / BLOCK, at, done, n);
            done += n;
        }
    }
};
