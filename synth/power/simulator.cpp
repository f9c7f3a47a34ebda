// An event-driven gate simulator that counts what every cell does. activity.py has the file layouts.
//
// Clocks and data move with each arc's own delay, so skew and glitches appear; a pulse shorter than
// a cell's delay dies in it, and a slightly longer one comes out narrower. Each half clock runs
// until all has settled, and its times are then held against the set-up and hold checks.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <random>

#include "driver.hpp"

namespace {

using nanoecg::Word;
using nanoecg::Words;

enum Kind : uint8_t { LOGIC, CLOCK_GATE, FLIP_FLOP };
enum Violation : Word { NO_VIOLATION, SETUP, HOLD };
constexpr unsigned WHEEL = 4096, IDLE = WHEEL, CLOCK_PIN = 0, DATA_PIN = 1, RESET_PIN = 2;
constexpr int NO_PORT = -1, PARTS_OF_AN_EDGE = 256;

// An output that is called back `age` ticks after it passed half the supply has not reached the
// rail, and so returns early. This is the delay of one pole whose full delay is `delay`.
uint32_t degraded(uint32_t delay, Word age) {
    if (age >= 8 * delay) return delay;
    const float share = std::log2(2 - std::exp2(-float(age) / delay));
    return std::max(1, int(share * delay + 0.5f));
}

// How far the same pole gets in `age` ticks, as a share of the supply.
float swing(uint32_t delay, Word age) { return 1 - std::exp2(-float(age) / delay); }

// The bits of `state` are the pins, inputs first. A flip-flop's `function` is its next output.
struct Cell {
    Kind kind;
    uint8_t inputs, outputs, state;
    uint8_t function[2], cause[2], reset_level, reset_output;
    uint16_t due[2], journey[2], delay[2][3][2];
    uint32_t net[2], counts, since;
    Word flipped[2];
};

// The checks of a flip-flop or a clock gate, in ticks, by the level that the data takes.
// `moved` is the data's last change, from the edge number `moved_after` of the clock's `port`.
struct Checks {
    int port;
    int32_t period, input_latency, setup[2], hold[2];
    int64_t moved = 0;
    Word moved_after = ~Word(0), moved_in = 0, clocked_in = 0, clocked_at = 0;
};

struct Net {
    uint32_t first_sink, last_sink, toggled_in, value;
    Word toggles, glitches;
    double partial;  // in edges, of the pulses that died below half the supply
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
        checks.resize(cells.size()), edges.resize(ports.size()), is_clock.resize(ports.size());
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
            if (cell.kind != LOGIC) {
                Checks& own = checks[index(cell)];
                for (int32_t* field : {&own.port, &own.period, &own.input_latency, &own.setup[0],
                                       &own.setup[1], &own.hold[0], &own.hold[1]})
                    *field = word();
                if (own.port != NO_PORT) is_clock[own.port] = true;
            }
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
        if (is_clock[port] && bits) rising = port, edges[port]++;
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
        move();
        evaluation++, now += 8 * WHEEL;  // long enough for every output to reach its rail
        start = now, rising = NO_PORT;
    }

    void measure(bool on) {
        for (Cell& cell : cells) enter(cell, cell.state);
        if (on) {
            counts.assign(counts.size(), 0);
            for (Net& net : nets) net.partial = net.toggles = net.glitches = 0;
            untimed_clocks = trace.size() / ports.size();
        } else {
            save();
        }
    }

    // Checks go on after the measured span, so their verdict comes last.
    void append_verdict() const {
        const uint32_t verdict[] = {uint32_t(violation), culprit, uint32_t(violated_at)};
        FILE* file = fopen(activity_path, "ab");
        if (!file || fwrite(verdict, sizeof verdict, 1, file) != 1 || fclose(file))
            fail("error: cannot save the activity");
    }

  private:
    const char* activity_path;
    int clk, rst;
    bool tracing;
    std::vector<Cell> cells;
    std::vector<Checks> checks;
    std::vector<Net> nets;
    std::vector<std::vector<uint32_t>> ports;
    std::vector<uint32_t> sinks, counts, wheel[WHEEL];
    Words port_values, edges, is_clock, trace;
    Word untimed_clocks = 0, now = 0, start = 0, occupied[WHEEL / 64] = {};
    uint32_t pending = 0, half_clocks = 0, evaluation = 1, culprit = 0;
    int rising = NO_PORT;
    Word violation = NO_VIOLATION, violated_at = 0;

    static void fail(const char* what) { perror(what), exit(1); }
    uint32_t index(const Cell& cell) const { return &cell - cells.data(); }
    static bool pin(const Cell& cell, unsigned number) { return cell.state >> number & 1; }
    static bool result(const Cell& cell, unsigned out) {
        return cell.function[out] >> (cell.state & ((1 << cell.inputs) - 1)) & 1;
    }

    void power_up() {
        toggle(1);
        std::minstd_rand random;
        for (Cell& cell : cells) {
            if (cell.kind == FLIP_FLOP && (random() & 256)) flip(cell, 0);
            react(cell, cell.kind == FLIP_FLOP && cell.inputs > RESET_PIN ? RESET_PIN : 0);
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
        if (cell.kind == LOGIC) {
            for (unsigned out = 0; out < cell.outputs; out++) aim(cell, out, result(cell, out), input);
        } else if (cell.kind == FLIP_FLOP && cell.inputs > RESET_PIN &&
                   pin(cell, RESET_PIN) == cell.reset_level) {
            aim(cell, 0, cell.reset_output, RESET_PIN);
        } else if (input == DATA_PIN) {
            data_moves(cell);
        } else if (input == CLOCK_PIN) {
            if (pin(cell, CLOCK_PIN)) clock_rises(cell);
            if (pin(cell, CLOCK_PIN) || cell.kind == CLOCK_GATE)
                aim(cell, 0, result(cell, 0), CLOCK_PIN);
        }
    }

    // With no rising clock an input has moved, as it does with the last flip-flop's edge.
    void data_moves(const Cell& cell) {
        Checks& own = checks[index(cell)];
        if (own.port == NO_PORT || (rising != own.port && rising != NO_PORT)) return;
        own.moved = now - start + (rising == NO_PORT ? own.input_latency : 0);
        own.moved_after = edges[own.port], own.moved_in = evaluation;
        if (own.clocked_in == evaluation &&
            int64_t(now - own.clocked_at) < own.hold[pin(cell, DATA_PIN)])
            report(HOLD, cell);
    }

    void clock_rises(const Cell& cell) {
        Checks& own = checks[index(cell)];
        if (own.port == NO_PORT || rising != own.port) return;
        own.clocked_in = evaluation, own.clocked_at = now;
        if (own.moved_in == evaluation)
            report(HOLD, cell);
        else if (own.period && own.moved_after + 1 == edges[own.port] &&
                 own.moved + own.setup[pin(cell, DATA_PIN)] > own.period + int64_t(now - start))
            report(SETUP, cell);
    }

    void report(Violation kind, const Cell& cell) {
        if (violation || port_values[rst]) return;
        violation = kind, culprit = index(cell), violated_at = edges[checks[culprit].port];
    }

    // Send an output on its way to `level`, or call it back if it has not left that level yet.
    void aim(Cell& cell, unsigned out, bool level, unsigned cause) {
        if (level == pin(cell, cell.inputs + out)) {
            if (cell.due[out] == IDLE) return;
            const uint32_t left = (cell.due[out] - now) % WHEEL;
            nets[cell.net[out]].partial += 2 * swing(cell.journey[out], cell.journey[out] - left);
            cell.due[out] = IDLE;
        } else if (cell.due[out] == IDLE) {
            const uint32_t delay = degraded(cell.delay[out][cause][!level], now - cell.flipped[out]);
            cell.journey[out] = delay;
            cell.due[out] = (now + delay) % WHEEL;
            cell.cause[out] = cause;
            wheel[cell.due[out]].push_back(index(cell) << 1 | out);
            occupied[cell.due[out] / 64] |= Word(1) << cell.due[out] % 64;
            pending++;
        }
    }

    void move() {
        while (pending) {
            const Word ahead = occupied[(now + 1) % WHEEL / 64] >> (now + 1) % 64;
            now += ahead ? 1 + __builtin_ctzll(ahead) : 64 - (now + 1) % 64;
            if (!ahead) continue;
            const uint32_t slot = now % WHEEL;
            for (uint32_t event : wheel[slot]) {
                Cell& cell = cells[event >> 1];
                if (cell.due[event & 1] == slot) cell.due[event & 1] = IDLE, flip(cell, event & 1);
            }
            pending -= wheel[slot].size();
            wheel[slot].clear();
            occupied[slot / 64] &= ~(Word(1) << slot % 64);
        }
    }

    void save() const {
        Words head{untimed_clocks, trace.size()};
        head.insert(head.end(), trace.begin(), trace.end());
        for (const Net& net : nets) {
            const Word partial = std::llround(net.partial * PARTS_OF_AN_EDGE);
            head.insert(head.end(), {net.toggles, net.glitches, partial});
        }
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
    const int status = nanoecg::play(gates, argv[3], argv[4]);
    gates.append_verdict();
    return status;
}
