// Sends one batch of frames through a top, with random stalls and resets, and compares every
// output beat with the expected one. harness.py writes pins.h and the files that this reads.
//
// Arguments: frames, seed, chance of a reset after each frame, most clocks without progress, and
// 1 or 0 for whether the streams stall.
// It prints the clocks, the resets and the frames that came out right. After a fault it adds the
// first frame since the last reset, the frame being sent and the cause, and writes the
// handshakes since that reset: a byte a clock, with a bit for each input's tvalid and then one for
// each output's tready.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

#include "Vtop.h"
#include "pins.h"

using Bytes = std::vector<unsigned char>;

template <typename Item>
static std::vector<Item> read_file(const std::string& name) {
    std::FILE* file = std::fopen(name.c_str(), "rb");
    if (!file) std::exit(2);
    std::fseek(file, 0, SEEK_END);
    std::vector<Item> items(std::ftell(file) / sizeof(Item));
    std::rewind(file);
    if (std::fread(items.data(), sizeof(Item), items.size(), file) != items.size()) std::exit(2);
    std::fclose(file);
    return items;
}

// Verilator's runtime refers to this, and only Linux's linker lets it stay undefined.
double sc_time_stamp() { return 0; }

// SplitMix64, so that a seed means the same run with any compiler.
struct Dice {
    uint64_t state;
    long below(long limit) {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return ((z ^ z >> 31) >> 32) * limit >> 32;
    }
    bool chance(double p) { return below(1 << 20) < p * (1 << 20); }
};

// One end of a stream. Each frame has its own rate, and now and then a pause that lasts for frames.
struct Pace {
    long sixteenths = 16, paused_until = 0;
    void renew(Dice& dice, long clock, long period, long longest) {
        const long rates[] = {16, 16, 16, 16, 15, 12, 8, 3};
        sixteenths = rates[dice.below(8)];
        if (dice.chance(1. / 32)) paused_until = clock + dice.below(std::min(3 * period, longest));
    }
    bool willing(Dice& dice, long clock) {
        return clock >= paused_until && (sixteenths == 16 || dice.below(16) < sixteenths);
    }
};

// A beat is its pins' bytes, one pin after the other. Verilator's pins are little-endian too.
struct Pin {
    const char* name;
    void* value;
    size_t bytes, storage;
};
#define PIN(pin, bytes) Pin{#pin, &top.pin, bytes, sizeof top.pin}
#define STREAM(name, ...) \
    Stream(#name, #name "_tvalid", top.name##_tvalid, top.name##_tready, {__VA_ARGS__})

// The pins of one stream, its packet for each frame, and how far the packets have come.
struct Stream {
    const char* valid_name;
    CData &tvalid, &tready;
    std::vector<Pin> pins;
    Bytes beats, zeros;
    std::vector<int64_t> starts;
    Pace pace;
    long frame = 0, beat = 0;
    // Whether a beat has been offered and not yet taken.
    bool pending = false;

    Stream(const std::string& name, const char* valid_name, CData& tvalid, CData& tready,
           std::vector<Pin> pins)
        : valid_name(valid_name), tvalid(tvalid), tready(tready), pins(pins),
          beats(read_file<unsigned char>(name)), starts(read_file<int64_t>(name + "_starts")) {
        for (const Pin& pin : pins) zeros.resize(zeros.size() + pin.bytes);
        seek(0);
    }
    long frames() const { return starts.size() - 1; }
    const unsigned char* bytes_at(long index) const {
        return index < 0 ? zeros.data() : &beats[index * zeros.size()];
    }
    // Move to the first packet, from this frame on, that has any beats.
    void seek(long from) {
        for (frame = from, beat = 0; frame < frames() && starts[frame + 1] == starts[frame];) frame++;
    }
    // Move on by a beat, and say whether that ended a packet.
    bool advance() {
        if (starts[frame] + ++beat < starts[frame + 1]) return false;
        seek(frame + 1);
        return true;
    }
    // While no beat is offered, the pins show the packet's last beat.
    void drive() {
        const long last = starts[std::min(frame + 1, frames())] - 1;
        const unsigned char* bytes = bytes_at(pending ? starts[frame] + beat : last);
        for (const Pin& pin : pins) std::memcpy(pin.value, bytes, pin.bytes), bytes += pin.bytes;
        tvalid = pending;
    }
    const char* wrong_pin() const {
        const unsigned char* bytes = bytes_at(tvalid ? starts[frame] + beat : -1);
        for (const Pin& pin : pins) {
            if (std::memcmp(pin.value, bytes, pin.bytes)) return pin.name;
            bytes += pin.bytes;
        }
        return nullptr;
    }
};

int main(int, char** arguments) {
    const long frames = std::atol(arguments[1]), patience = std::atol(arguments[4]);
    const double reset_chance = std::atof(arguments[3]);
    const bool stalls = std::atol(arguments[5]);
    Dice dice{std::strtoull(arguments[2], nullptr, 10)};
    // A long packet's frame may come out while its excess is still being dropped.
    const auto frame_beats = read_file<int64_t>("frame_beats");

    VerilatedContext context;
    context.threads(1);
    context.randReset(2);
    context.randSeed(1 + dice.below(1 << 30));
    Vtop top{&context};
    std::vector<Stream> inputs{INPUT_STREAMS}, outputs{OUTPUT_STREAMS};
    for (Stream& input : inputs)
        for (const Pin& pin : input.pins) std::memset(pin.value, 0, pin.storage);
    const Stream& s_axis = inputs[0];

    Bytes handshakes;
    // `finished` counts the frames whose packets have all come out.
    long finished = 0, first = 0, clock = 0, resets = 0, next_reset = 0, waited = 0;
    long period = 1, last_frame_at = 0;
    const char* fault = nullptr;
    for (; finished < frames; clock++) {
        const bool reset = clock == next_reset;
        // Whether the top lacks a beat for its oldest frame that the bench is not offering.
        bool starved = false;
        int handshake = 0, bit = 0;
        for (Stream& input : inputs) {
            input.pending = input.pending || (input.frame < frames && input.pace.willing(dice, clock));
            input.drive();
            starved |= input.frame <= finished && !input.pending;
            handshake |= input.pending << bit++;
        }
        for (Stream& output : outputs) {
            output.tready = output.pace.willing(dice, clock);
            handshake |= output.tready << bit++;
        }
        top.RESET = reset != RESET_ACTIVE_LOW;
        top.CLOCK = 0;
        top.eval();

        if (reset) {
            // The frames in flight are dropped, and sent again.
            for (auto* streams : {&inputs, &outputs})
                for (Stream& stream : *streams) stream.seek(finished), stream.pending = false;
            first = finished, waited = 0;
            handshakes.clear();
            resets++;
        } else {
            handshakes.push_back(handshake);
            const long arrived =
                s_axis.frame + (s_axis.frame < frames && s_axis.beat >= frame_beats[s_axis.frame]);
            bool offering = false;
            for (const Stream& output : outputs) {
                const bool untimely = output.tvalid ? output.frame >= arrived : output.pending;
                if (!fault) fault = untimely ? output.valid_name : output.wrong_pin();
                offering |= output.tvalid;
            }
            if (!fault && !offering && !starved && ++waited > patience) fault = "timeout";
            if (fault) break;

            for (Stream& input : inputs) {
                if (!input.pending || !input.tready) continue;
                input.pending = waited = 0;
                if (input.advance() && stalls) input.pace.renew(dice, clock, period, patience);
            }
            long oldest = frames;
            for (Stream& output : outputs) {
                output.pending = output.tvalid && !output.tready;
                if (output.tvalid && output.tready) {
                    waited = 0;
                    if (output.advance() && stalls) output.pace.renew(dice, clock, period, patience);
                }
                oldest = std::min(oldest, output.frame);
            }
            if (oldest > finished) {
                finished = oldest, period = clock - last_frame_at, last_frame_at = clock;
                if (next_reset < clock && dice.chance(reset_chance))
                    next_reset = clock + 1 + dice.below(period);
            }
        }
        top.CLOCK = 1;
        top.eval();
    }

    std::printf("%ld %ld %ld", clock, resets, finished);
    if (fault) {
        long newest = 0;
        for (const Stream& input : inputs) newest = std::max(newest, input.frame);
        std::printf(" %ld %ld %s", first, newest, fault);
        std::FILE* file = std::fopen("handshakes", "wb");
        std::fwrite(handshakes.data(), 1, handshakes.size(), file);
        std::fclose(file);
    }
    std::printf("\n");
}
