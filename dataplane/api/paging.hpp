#pragma once

#include "dataplane/api/lists.hpp"

/// What the calls that list have in common.
namespace ramify {

inline bool selects(const std::string& wanted, std::string_view value) {
    return wanted.empty() || wanted == value;
}

/// Calls `fill(tables, owners, page)` and sends the page, until `fill` returns false.
template <class Page>
void send_pages(const Writer& writer, const PageSink<Page>& send, auto&& fill) {
    for (bool more = true; more;) {
        Page page;
        more = writer.read([&](const auto&... state) { return fill(state..., page); });
        if (page.ByteSizeLong() != 0 && !send(page)) {
            return;
        }
    }
}

/// Pages through the sorted map that `map_of(tables)` gives, calling
/// `add(tables, owners, element, page)`.
template <class Page>
void send_map(const Writer& writer, const PageSink<Page>& send, auto map_of, auto&& add) {
    constexpr std::size_t page_size = 256;
    using Map = std::remove_cvref_t<std::invoke_result_t<decltype(map_of), const Tables&>>;
    typename Map::key_type next{};
    send_pages(writer, send, [&](const Tables& tables, const Owners& owners, Page& page) {
        const Map& map = map_of(tables);
        auto at = map.lower_bound(next);
        for (std::size_t i = 0; i < page_size && at != map.end(); ++i, ++at) {
            add(tables, owners, *at, page);
        }
        if (at != map.end()) {
            next = at->first;
        }
        return at != map.end();
    });
}

}  // namespace ramify
