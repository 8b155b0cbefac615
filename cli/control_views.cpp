#include "cli/control_views.hpp"

#include <cmath>

#include "cli/cells.hpp"
#include "common/text.hpp"

namespace ramify::control::v1 {
namespace {

using google::protobuf::EnumValueDescriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

Json json_of(const Message& item, const FieldDescriptor* field) {
    const google::protobuf::Reflection& read = *item.GetReflection();
    if (field->is_repeated()) {
        Json array = Json::array();
        for (int i = 0; i < read.FieldSize(item, field); ++i) {
            array.push_back(field->message_type() != nullptr
                                ? v1::json_of(read.GetRepeatedMessage(item, field, i))
                                : Json(read.GetRepeatedString(item, field, i)));
        }
        return array;
    }
    if (field->has_presence() && !read.HasField(item, field)) {
        return nullptr;
    }
    switch (field->cpp_type()) {
        case FieldDescriptor::CPPTYPE_BOOL:
            return read.GetBool(item, field);
        case FieldDescriptor::CPPTYPE_UINT32:
            return read.GetUInt32(item, field);
        case FieldDescriptor::CPPTYPE_UINT64:
            return read.GetUInt64(item, field);
        case FieldDescriptor::CPPTYPE_DOUBLE:
            return read.GetDouble(item, field);
        case FieldDescriptor::CPPTYPE_STRING:
            return text_or_null(read.GetString(item, field));
        case FieldDescriptor::CPPTYPE_ENUM:
            return word_of(read.GetEnum(item, field));
        case FieldDescriptor::CPPTYPE_MESSAGE:
            return v1::json_of(read.GetMessage(item, field));
        default:
            throw std::logic_error(field->full_name() + " has a type that the API does not use");
    }
}

std::string number_if(bool is_set, std::uint64_t value) {
    return is_set ? number(value) : "";
}

std::string state_of(const IgmpInterface& item) {
    if (!item.running()) {
        return item.enabled() ? "down" : "off";
    }
    return item.is_querier() ? "querier" : "listening";
}

std::string line_of(const Link& link) {
    const ramify::v1::Interface& interface = link.interface();
    if (link.removed()) {
        return fmt::format("link {} removed", interface.name());
    }
    return std::string(
        trim(fmt::format("link {} {} {} mtu {} {}", interface.name(), up_or_down(link.up()),
                         link.protocol(), interface.mtu(), joined(texts(interface.addresses())))));
}

}  // namespace

std::string word_of(const EnumValueDescriptor* value) {
    if (value == nullptr) {
        return "unknown";
    }
    const std::size_t prefix = value->type()->value(0)->name().rfind('_') + 1;
    return lowercase(value->name().substr(prefix));
}

std::string time_left(double seconds, bool is_set) {
    return is_set ? format_uptime(static_cast<std::uint64_t>(std::ceil(seconds))) : "";
}

Json json_of(const Message& item) {
    Json object = Json::object();
    for (int i = 0; i < item.GetDescriptor()->field_count(); ++i) {
        const FieldDescriptor* field = item.GetDescriptor()->field(i);
        object[field->name()] = json_of(item, field);
    }
    return object;
}

Row row_of(const GroupStatus& item) {
    Cells sources;
    for (const SourceStatus& source : item.sources()) {
        sources.push_back((source.forward() ? "" : "!") + source.address());
    }
    Cells flags;
    if (item.is_static()) {
        flags.emplace_back("static");
    }
    if (!item.active()) {
        flags.emplace_back("inactive");
    }
    return {{
        {"Interface", item.interface()},
        {"Group", item.group()},
        {"Mode", enum_word(item.mode())},
        {">Version", number(item.version())},
        {"Reporter", item.last_reporter()},
        {">Uptime", format_uptime(item.uptime_seconds())},
        {">Expires", time_left(item.expires_seconds(), item.has_expires_seconds())},
        {"Flags", joined(flags)},
        {"Sources", joined(sources)},
    }};
}

Row row_of(const IgmpInterface& item) {
    Cells joins;
    for (const Channel& channel : item.joined()) {
        joins.push_back(channel.source().empty()
                            ? channel.group()
                            : fmt::format("({},{})", channel.source(), channel.group()));
    }
    return {{
        {"Interface", item.interface()},
        {"State", state_of(item)},
        {"Address", item.address()},
        {">Version", number(item.version())},
        {"Querier", item.querier()},
        {">Expires", time_left(item.querier_expires_seconds(), item.has_querier_expires_seconds())},
        {">NextQuery", time_left(item.next_query_seconds(), item.has_next_query_seconds())},
        {">Groups", number(item.groups())},
        {">Static", number(item.static_groups())},
        {"Joined", joined(joins)},
    }};
}

Row row_of(const DvmrpInterface& item) {
    return {{
        {"Interface", item.interface()},
        {"State", up_or_down(item.running())},
        {"Address", item.address()},
        {">Version", number(item.version())},
        {">Metric", number(item.metric())},
        {">Neighbors", number(item.neighbors())},
    }};
}

Row row_of(const DvmrpNeighbor& item) {
    return {{
        {"Interface", item.interface()},
        {"Neighbor", item.address()},
        {"Version", item.version()},
        {"TwoWay", yes_or_no(item.two_way())},
        {"Prunes", yes_or_no(item.prunes())},
        {">Routes", number(item.routes())},
        {">Uptime", format_uptime(item.uptime_seconds())},
        {">Expires", time_left(item.expires_seconds())},
    }};
}

Row row_of(const DvmrpRoute& item) {
    Cells dependents;
    for (const DvmrpBranch& branch : item.branches()) {
        for (const std::string& dependent : branch.dependents()) {
            dependents.push_back(fmt::format("{}:{}", branch.interface(), dependent));
        }
    }
    return {{
        {"Source", item.prefix()},
        {"State", enum_word(item.state())},
        {">Metric", number_if(item.has_metric(), item.metric())},
        {"Input", item.interface()},
        {"Neighbor", item.neighbor()},
        {">Expires", time_left(item.expires_seconds(), item.has_expires_seconds())},
        {"Dependents", joined(dependents)},
    }};
}

Row row_of(const DvmrpPrune& item) {
    return {{
        {"Source", item.source()},
        {"Group", item.group()},
        {"State", enum_word(item.state())},
        {"Interface", item.interface()},
        {"Neighbor", item.neighbor()},
        {">Expires", time_left(item.expires_seconds())},
    }};
}

Row row_of(const ReuniteGroup& item) {
    Cells receivers;
    for (const ReuniteReceiver& receiver : item.receivers()) {
        receivers.push_back((receiver.alive() ? "" : "!") + receiver.endpoint());
    }
    return {{
        {"Root", item.root()},
        {"Destination", item.destination()},
        {"Table", receivers.empty() ? "MCT" : "MFT"},
        {"State", enum_word(item.state())},
        {"Upstream", item.upstream()},
        {">Expires", time_left(item.expires_seconds())},
        {"Receivers", joined(receivers)},
    }};
}

Row row_of(const ReuniteMapping& item) {
    const std::string_view waiting = item.receiver().empty() ? "idle" : "joining";
    return {{
        {"Root", item.root()},
        {"Group", item.group()},
        {"Origin", item.configured() ? "file" : "request"},
        {"State", std::string(item.joined() ? "joined" : waiting)},
        {"Receiver", item.receiver()},
        {"Members", joined(texts(item.interfaces()))},
    }};
}

Row row_of(const Counter& item) {
    return {{
        {"Interface", item.interface()},
        {"Counter", item.name()},
        {">Count", number(item.value())},
        {"Meaning", item.description()},
    }};
}

Row row_of(const TraceHop& item) {
    return {{
        {"Output", item.output()},
        {"Input", item.input()},
        {"Upstream", item.previous()},
        {"Proto", item.protocol()},
        {">Thresh", number(item.ttl_threshold())},
        {">InPackets", number_if(item.has_input_packets(), item.input_packets())},
        {">OutPackets", number_if(item.has_output_packets(), item.output_packets())},
        {">FlowPackets", number_if(item.has_flow_packets(), item.flow_packets())},
        {"Status", item.status()},
    }};
}

std::string line_of(const Membership& item) {
    const std::string place = fmt::format("{} {}", item.interface(), item.group());
    if (item.removed()) {
        return place + " removed";
    }
    if (item.sources().empty()) {
        return place + " from all";
    }
    return fmt::format("{} from {}{}", place, item.mode() == FILTER_MODE_EXCLUDE ? "all but " : "",
                       joined(texts(item.sources())));
}

std::string line_of(const TopologyChange& item) {
    if (!item.has_adjacency()) {
        return item.has_link() ? line_of(item.link()) : "a change of an unknown kind";
    }
    const Adjacency& adjacency = item.adjacency();
    return fmt::format("adjacency {} {} {} {}", adjacency.interface(), adjacency.neighbor(),
                       adjacency.protocol(), adjacency.removed() ? "removed" : "up");
}

}  // namespace ramify::control::v1
