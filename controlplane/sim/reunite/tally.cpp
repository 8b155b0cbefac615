#include "controlplane/sim/reunite/tally.hpp"

#include <ranges>

namespace ramify::sim::reunite {

void Redundancy::add(std::size_t copies) {
    carried += copies;
    ++unique;
    maximum = std::max(maximum, copies);
}

void Receipts::add(const Fate::Delivery& delivery) {
    if (delivery.is_lost()) {
        *this += {.owed = 1, .lost = 1};
    } else if (delivery.owed) {
        *this += {.owed = 1, .duplicates = delivery.copies - 1};
    }
}

Receipts& Receipts::operator+=(const Receipts& other) {
    owed += other.owed;
    lost += other.lost;
    duplicates += other.duplicates;
    return *this;
}

void Tally::add(const Fate& fate) {
    for (const std::size_t copies : fate.copies | std::views::values) {
        links.add(copies);
    }
    for (const Fate::Delivery& delivery : fate.deliveries) {
        members.add(delivery);
    }
}

}  // namespace ramify::sim::reunite
