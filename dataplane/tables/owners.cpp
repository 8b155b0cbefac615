#include "dataplane/tables/owners.hpp"

#include <algorithm>

#include "common/entries.hpp"
#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify {

Result<OwnerId> Owners::admit(std::string_view name, std::uint64_t election_id) {
    TRY(within("owner", validate_name(name, limits::owner_length)));
    auto owner = std::ranges::find(owners_, name, &Owner::name);
    if (owner == owners_.end()) {
        owner = std::ranges::find_if_not(owners_, &Owner::matters);
        if (owner == owners_.end() && owners_.size() == limits::owners) {
            return fail(ErrorCode::full, "there are {} owners, which is the limit; reuse a name",
                        limits::owners);
        }
        if (owner == owners_.end()) {
            owner = owners_.emplace(owners_.end());
        }
        *owner = {.name = std::string(name)};
    }
    if (election_id < owner->election_id) {
        return fail(ErrorCode::outdated,
                    "owner {} has a writer with election id {}, and yours is {}; stand down, or "
                    "present one at least as high",
                    quote(name), owner->election_id, election_id);
    }
    return static_cast<OwnerId>(owner - owners_.begin());
}

}  // namespace ramify
