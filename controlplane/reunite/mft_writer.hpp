#pragma once

#include "controlplane/reunite/group_table.hpp"

namespace ramify::control::reunite {

/// Keeps the data plane's MFT as it should be, and makes before it breaks.
///
/// When a group takes its packets from another flow, or another interface, a packet can pass by the
/// new way just before the change and by the old way just after it. So both ways are copied for
/// `handover`, and receivers drop the duplicates.
class MftWriter {
public:
    explicit MftWriter(Context& context) : context_(context) {}

    /// States all entries that `root` should have.
    void update(Endpoint root, std::vector<MftEntry> wanted, Handover handover);
    /// Keeps an entry that is no longer wanted for `time`.
    void keep(const MftEntry& entry, Duration time);
    /// The data plane does not have this one.
    void forget(const MftKey& key);
    void restate() const;

private:
    struct Written {
        Written(MftWriter& writer, MftKey key)
            : handing_over(writer.context_.core.scheduler, [&writer, key] { writer.finish(key); }) {
        }

        MftEntry entry;  ///< While it is wanted and handing over, the data plane has no input.
        bool is_wanted = false;
        Timer handing_over;
    };

    void put(const Written& written) const;
    void finish(const MftKey& key);

    Context& context_;
    std::map<MftKey, Written> written_;
};

}  // namespace ramify::control::reunite
