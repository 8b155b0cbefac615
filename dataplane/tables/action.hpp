#pragma once

#include <algorithm>
#include <cstdint>

#include "common/entries.hpp"
#include "dataplane/tables/ids.hpp"

namespace ramify {

/// All that a worker needs of a route, in one word. A change to a route is a single store, so a
/// packet meets the old route or the new one and never a mixture. `Action{}` is no route.
class Action {
public:
    static constexpr unsigned id_bits = 25;

    Action() = default;
    Action(RouteId route, OutputListId outputs, Accept accept, InterfaceId input)
        : bits_(index_of(route) | index_of(outputs) << id_bits |
                check_bits(accept, input) << check_shift) {}

    /// A route that accepts one station of its input. `outputs` names the station, and is not 0.
    static Action from_station(RouteId route, OutputListId outputs, InterfaceId input) {
        Action action(route, outputs, Accept::input, input);
        action.bits_ &= ~(~std::uint64_t{0} << accept_shift);
        return action;
    }

    explicit operator bool() const { return bits_ != 0; }
    RouteId route() const { return static_cast<RouteId>(bits_ & id_mask); }
    OutputListId outputs() const { return static_cast<OutputListId>(bits_ >> id_bits & id_mask); }
    Accept accept() const {
        return static_cast<Accept>(std::max<std::uint64_t>(bits_ >> accept_shift, 1) - 1);
    }
    bool checks_station() const { return bits_ >> accept_shift == 0; }
    InterfaceId input() const {
        return static_cast<InterfaceId>(bits_ >> check_shift & ((1U << input_bits) - 1));
    }

    /// Whether this is a route that accepts all from `input`, and nothing else.
    bool has_input(InterfaceId input) const {
        return bits_ >> check_shift == check_bits(Accept::input, input);
    }

    /// Whether both have the same input check and the same outputs.
    bool forwards_like(Action other) const { return (bits_ ^ other.bits_) >> id_bits == 0; }

private:
    friend class ActionMix;

    static constexpr unsigned input_bits = 12;
    static constexpr unsigned check_shift = 2 * id_bits;
    static constexpr unsigned accept_shift = check_shift + input_bits;
    static constexpr std::uint64_t id_mask = (1U << id_bits) - 1;

    static std::uint64_t check_bits(Accept accept, InterfaceId input) {
        return (index_of(accept) + 1) << input_bits | index_of(input);
    }

    std::uint64_t bits_;
};

/// Tells, without a branch for each, whether some actions all forward alike.
class ActionMix {
public:
    void add(Action action) {
        in_any_ |= action.bits_;
        in_all_ &= action.bits_;
    }

    /// False for none.
    bool forward_alike() const { return (in_any_ ^ in_all_) >> Action::id_bits == 0; }

private:
    std::uint64_t in_any_ = 0;
    std::uint64_t in_all_ = ~in_any_;
};

}  // namespace ramify
