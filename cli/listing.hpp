#pragma once

#include <algorithm>

#include "cli/views.hpp"
#include "common/entries.hpp"

namespace ramify {

using Rank = std::variant<std::pair<Prefix, Address>, MftKey>;

/// By group, and within one with the wildcard first.
inline Rank rank_of(const v1::MrouteStatus& status) {
    return std::pair{Prefix::parse(status.mroute().group()).value_or(Prefix()),
                     Address::parse(status.mroute().source()).value_or(Address())};
}

inline Rank rank_of(const v1::MftEntryStatus& status) {
    return MftKey{Endpoint::parse(status.mft_entry().root()).value_or(Endpoint()),
                  Endpoint::parse(status.mft_entry().destination()).value_or(Endpoint())};
}

/// The others come in order.
inline Rank rank_of(const google::protobuf::Message& /*item*/) {
    return {};
}

/// Items that are printed as a table or as a JSON array, which thus always have the same ones.
template <class Item>
class Listing {
public:
    explicit Listing(bool json) : json_(json) {}

    void add(const Item& item) {
        lines_.emplace_back(rank_of(item),
                            json_ ? json_of(item).dump() : TextTable::pack(row_of(item).cells()));
    }

    void print() && {
        std::ranges::stable_sort(lines_, {}, &Line::first);
        if (json_) {
            std::string_view separator;
            fmt::print("[");
            for (const Line& line : lines_) {
                fmt::print("{}\n  {}", std::exchange(separator, ","), line.second);
            }
            fmt::print("\n]\n");
            return;
        }
        TextTable table(row_of(Item()).headings());
        for (Line& line : lines_) {
            table.add_packed(std::move(line.second));
        }
        table.print();
    }

private:
    using Line = std::pair<Rank, std::string>;

    bool json_;
    std::vector<Line> lines_;
};

template <class Item>
void print_items(const google::protobuf::RepeatedPtrField<Item>& items, bool json) {
    Listing<Item> listing(json);
    for (const Item& item : items) {
        listing.add(item);
    }
    std::move(listing).print();
}

}  // namespace ramify
