#pragma once

#include <string>
#include <vector>

#include "common/error.hpp"
#include "dataplane/tables/ids.hpp"

namespace ramify {

struct Owner {
    std::string name;
    std::uint64_t election_id = 0;
    std::size_t entries = 0;
    std::uint32_t epoch = 0;  ///< Counts its marks.
    bool replacing = false;   ///< It has marked and not yet swept.

    /// Whether there is anything to remember about it.
    bool matters() const { return entries != 0 || election_id != 0 || replacing; }
};

/// Everyone who writes to the tables.
class Owners {
public:
    /// Finds or adds the owner, unless `election_id` is lower than its latest.
    Result<OwnerId> admit(std::string_view name, std::uint64_t election_id);

    Owner& operator[](OwnerId id) { return owners_[index_of(id)]; }
    const Owner& operator[](OwnerId id) const { return owners_[index_of(id)]; }
    const std::vector<Owner>& all() const { return owners_; }

    /// Whether its owner's next sweep would take the entry.
    bool is_stale(Claim claim) const {
        const Owner& owner = (*this)[claim.owner];
        return owner.replacing && claim.epoch != owner.epoch;
    }

private:
    std::vector<Owner> owners_;
};

}  // namespace ramify
