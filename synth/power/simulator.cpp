// An event-driven gate simulator that counts what every cell does. activity.py has the file layouts.
//
// Data moves with each arc's own delay, so glitches appear; a pulse shorter than a cell's delay dies
// in it, and a slightly longer one comes out narrower. Clocks move with no delay, as through a
// balanced tree, and only once the data has settled.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <random>

#include "driver.hpp"

namespace {

using nanoecg::Word;
using nanoecg::Words;

enum Kind : uint8_t { LOGIC, CLOCK_LOGIC, CLOCK_GATE, FLIP_FLOP };
constexpr unsigned WHEEL = 1024, IDLE = WHEEL, CLOCK_PIN = 0, DATA_PIN = 1, RESET_PIN = 2;

// An output that is called back `age` ticks after it passed half the supply has not reached the
// rail, and so returns early. This is the delay of one pole whose full delay is `delay`.
uint32_t degraded(uint32_t delay, uint32_t age) {
    if (age >= 8 * delay) return delay;
    const float share = std::log2(2 - std::exp2(-float(age) / delay));
    return std::max(1, int(share * delay + 0.5f));
}

// The bits of `state` are the pins, inputs first. A flip-flop's `function` is its next output.
struct alignas(64) Cell {
    Kind kind;
    uint8_t inputs, outputs, state, last_input, clock_level;
    uint8_t function[2], cause[2], reset_level, reset_output;
    uint16_t due[2], delay[2][3][2];
    uint32_t net[2], flipped[2], counts, since;
};

struct Net {
    uint32_t first_sink, last_sink, toggled_in, value;
    Word toggles, glitches;
};

class Gates {
  public:
    Gates(FILE* file, const char* activity_path) : activity_path(activity_path) {
        auto word = [&] {
            uint32_t value;
            if (!fread(&value, sizeof value, 1, file)) fail("error: cannot read the netlist");
            return value;
        };
        clk = word(), rst = word(), tracing = word();
        nets.resize(word());
        ports.resize(word());
        for (auto& port : ports)
            for (uint32_t left = word(); left; left--) port.push_back(word());
        cells.resize(word());
        std::vector<std::vector<uint32_t>> readers(nets.size());
        size_t counters = 0;
        for (Cell& cell : cells) {
            cell.kind = Kind(word());
            for (uint8_t* field : {&cell.inputs, &cell.outputs, &cell.function[0],
                                   &cell.function[1], &cell.reset_level, &cell.reset_output})
                *field = word();
            for (unsigned pin = 0; pin < cell.inputs; pin++)
                readers[word()].push_back(index(cell) << 2 | pin);
            for (unsigned out = 0; out < cell.outputs; out++) cell.net[out] = word();
            for (auto& by_output : cell.delay)
                for (auto& by_cause : by_output)
                    for (uint16_t& delay : by_cause) delay = word();
            cell.due[0] = cell.due[1] = IDLE;
            cell.counts = counters;
            counters += (1 + cell.inputs + cell.inputs * cell.outputs) << (cell.inputs + cell.outputs);
        }
        for (size_t net = 0; net < nets.size(); net++) {
            nets[net].first_sink = sinks.size();
            sinks.insert(sinks.end(), readers[net].begin(), readers[net].end());
            nets[net].last_sink = sinks.size();
        }
        counts.resize(counters);
        port_values.resize(ports.size());
        power_up();
    }

    void set(int port, Word bits) {
        if (port_values[port] == bits) return;
        port_values[port] = bits;
        if (port == clk) {
            half_clocks++;
            if (tracing && bits && !port_values[rst])
                for (size_t each = 0; each < ports.size(); each++) trace.push_back(get(each));
        }
        for (uint32_t net : ports[port]) {
            if (nets[net].value != (bits & 1)) toggle(net);
            bits >>= 1;
        }
    }

    Word get(int port) const {
        Word bits = 0;
        for (size_t at = ports[port].size(); at--;) bits = bits << 1 | nets[ports[port][at]].value;
        return bits;
    }

    void eval() {
        do {
            move_data();
            move_clocks();
        } while (pending);
        evaluation++, now += 8 * WHEEL;  // long enough for every output to reach its rail
    }

    void measure(bool on) {
        for (Cell& cell : cells) enter(cell, cell.state);
        if (on) {
            counts.assign(counts.size(), 0);
            for (Net& net : nets) net.toggles = net.glitches = 0;
            untimed_clocks = trace.size() / ports.size();
        } else {
            save();
        }
    }

  private:
    const char* activity_path;
    int clk, rst;
    bool tracing;
    std::vector<Cell> cells;  // clock cells in the order of flow, then flip-flops, then logic
    std::vector<Net> nets;
    std::vector<std::vector<uint32_t>> ports;
    std::vector<uint32_t> sinks, counts, wheel[WHEEL];
    Words port_values, waiting, trace;
    Word untimed_clocks = 0;
    uint32_t now = 0, pending = 0, half_clocks = 0, evaluation = 1;

    static void fail(const char* what) { perror(what), exit(1); }
    uint32_t index(const Cell& cell) const { return &cell - cells.data(); }
    static bool pin(const Cell& cell, unsigned number) { return cell.state >> number & 1; }
    static bool result(const Cell& cell, unsigned out) {
        return cell.function[out] >> (cell.state & ((1 << cell.inputs) - 1)) & 1;
    }

    void power_up() {
        size_t clocked = 0;
        for (const Cell& cell : cells) clocked += cell.kind != LOGIC;
        waiting.resize(clocked / 64 + 1);
        toggle(1);
        std::minstd_rand random;
        for (Cell& cell : cells) {
            if (cell.kind == FLIP_FLOP && (random() & 256)) flip(cell, 0);
            react(cell, 0);
        }
        eval();
    }

    // A cell's counters are a row for time and one for each kind of edge, with a column per state.
    void count(const Cell& cell, unsigned row, uint32_t amount = 1) {
        counts[cell.counts + (row << (cell.inputs + cell.outputs)) + cell.state] += amount;
    }

    void enter(Cell& cell, uint8_t state) {
        count(cell, 0, half_clocks - cell.since);
        cell.since = half_clocks, cell.state = state;
    }

    void toggle(uint32_t number) {
        Net& net = nets[number];
        net.value ^= 1, net.toggles++;
        const bool undone = net.toggled_in == evaluation;
        net.glitches += 2 * undone, net.toggled_in = undone ? 0 : evaluation;
        for (uint32_t at = net.first_sink; at < net.last_sink; at++) {
            Cell& cell = cells[sinks[at] >> 2];
            const unsigned input = sinks[at] & 3;
            enter(cell, cell.state ^ 1 << input);
            count(cell, 1 + input);
            react(cell, input);
        }
    }

    void flip(Cell& cell, unsigned out) {
        enter(cell, cell.state ^ 1 << (cell.inputs + out));
        count(cell, 1 + cell.inputs + out * cell.inputs + cell.cause[out]);
        cell.flipped[out] = now;
        toggle(cell.net[out]);
    }

    void react(Cell& cell, unsigned input) {
        cell.last_input = input;
        if (cell.kind == LOGIC) {
            for (unsigned out = 0; out < cell.outputs; out++) aim(cell, out, result(cell, out), input);
        } else if (cell.kind == CLOCK_LOGIC || input != DATA_PIN) {
            waiting[index(cell) / 64] |= Word(1) << index(cell) % 64;
        }
    }

    // Send an output on its way to `level`, or call it back if it has not left that level yet.
    void aim(Cell& cell, unsigned out, bool level, unsigned cause) {
        if (level == pin(cell, cell.inputs + out)) {
            cell.due[out] = IDLE;
        } else if (cell.due[out] == IDLE) {
            const uint32_t delay = degraded(cell.delay[out][cause][!level], now - cell.flipped[out]);
            cell.due[out] = (now + delay) % WHEEL;
            cell.cause[out] = cause;
            wheel[cell.due[out]].push_back(index(cell) << 1 | out);
            pending++;
        }
    }

    void move_data() {
        while (pending) {
            const uint32_t slot = ++now % WHEEL;
            for (uint32_t event : wheel[slot]) {
                Cell& cell = cells[event >> 1];
                if (cell.due[event & 1] == slot) cell.due[event & 1] = IDLE, flip(cell, event & 1);
            }
            pending -= wheel[slot].size();
            wheel[slot].clear();
        }
    }

    void move_clocks() {
        for (size_t group = 0; group < waiting.size(); group++) {
            while (Word bits = waiting[group]) {
                waiting[group] = bits & (bits - 1);
                clock(cells[64 * group + __builtin_ctzll(bits)]);
            }
        }
    }

    void clock(Cell& cell) {
        const bool high = pin(cell, CLOCK_PIN), rose = high && !cell.clock_level;
        cell.clock_level = high;
        if (cell.kind == FLIP_FLOP) {
            if (cell.inputs > RESET_PIN && pin(cell, RESET_PIN) == cell.reset_level)
                aim(cell, 0, cell.reset_output, RESET_PIN);
            else if (rose)
                aim(cell, 0, result(cell, 0), CLOCK_PIN);
        } else if (cell.kind == CLOCK_LOGIC || rose || !high) {
            for (unsigned out = 0; out < cell.outputs; out++) {
                cell.cause[out] = cell.kind == CLOCK_GATE ? CLOCK_PIN : cell.last_input;
                if (result(cell, out) != pin(cell, cell.inputs + out)) flip(cell, out);
            }
        }
    }

    void save() const {
        Words head{untimed_clocks, trace.size()};
        head.insert(head.end(), trace.begin(), trace.end());
        for (const Net& net : nets) head.insert(head.end(), {net.toggles, net.glitches});
        FILE* file = fopen(activity_path, "wb");
        if (file) {
            fwrite(head.data(), sizeof head[0], head.size(), file);
            fwrite(counts.data(), sizeof counts[0], counts.size(), file);
        }
        if (!file || ferror(file) || fclose(file)) fail("error: cannot save the activity");
    }
};

}  // namespace

// Takes the paths of the netlist, the activity, the job and the result.
int main(int argc, char** argv) {
    FILE* netlist = argc == 5 ? fopen(argv[1], "rb") : nullptr;
    if (!netlist) return perror("error: cannot read the netlist"), 1;
    Gates gates(netlist, argv[2]);
    return nanoecg::play(gates, argv[3], argv[4]);
}
