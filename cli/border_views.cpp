#include "cli/border_views.hpp"

#include "cli/cells.hpp"
#include "cli/control_views.hpp"

namespace ramify::control::v1 {
namespace {

std::string side_of(const std::string& domain, const std::string& interface) {
    return interface.empty() ? domain : fmt::format("{} ({})", domain, interface);
}

}  // namespace

Row row_of(const BorderDomain& item) {
    Cells borders;
    for (const BorderCandidate& each : item.borders()) {
        borders.push_back(fmt::format("{}:{}", each.id(), each.priority()));
    }
    return {{
        {"Domain", item.name()},
        {"Proto", item.protocol()},
        {"Interfaces", joined(texts(item.interfaces()))},
        {">Imported", number(item.imported_routes())},
        {">Joined", item.is_wildcard() ? "all" : number(item.joined_groups())},
        {"WantsAll", yes_or_no(item.wants_all())},
        {"Borders", joined(borders)},
    }};
}

Row row_of(const BorderCrossing& item) {
    return {{
        {"From", side_of(item.from_domain(), item.from_interface())},
        {"To", side_of(item.to_domain(), item.to_interface())},
        {"State", enum_word(item.state())},
        {"Forwarder", item.forwarder()},
    }};
}

Row row_of(const BorderRoute& item) {
    return {{
        {"Prefix", item.prefix()},
        {"From", item.from_domain()},
        {"To", item.to_domain()},
        {">Metric", number(item.metric())},
    }};
}

}  // namespace ramify::control::v1
