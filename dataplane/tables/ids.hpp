#pragma once

#include <cstdint>
#include <utility>

namespace ramify {

enum class InterfaceId : std::uint16_t {};
enum class RouteId : std::uint32_t {};
enum class OutputListId : std::uint32_t {};
enum class OwnerId : std::uint16_t {};
enum class MftId : std::uint32_t {};
enum class NeighborId : std::uint16_t {};  ///< 0 for none.

/// An id or an enumerator as an array index.
constexpr std::size_t index_of(auto id) {
    return std::to_underlying(id);
}

/// Who wrote an entry, and after which of that owner's marks.
struct Claim {
    OwnerId owner{};
    std::uint32_t epoch = 0;
};

}  // namespace ramify
