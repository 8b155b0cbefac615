#include "controlplane/router/dataplane_link.hpp"

#include "common/bytes.hpp"
#include "controlplane/router/remote_tables.hpp"
#include "rpc/writer.hpp"

namespace ramify::control {
namespace {

namespace api = ramify::v1;
using Stream = grpc::ClientReaderWriter<api::SubscribeRequest, api::Event>;

constexpr std::chrono::milliseconds retry_interval{100};
constexpr std::array port_punts{api::PUNT_CLASS_BPDU, api::PUNT_CLASS_SNOOPED_REPORT,
                                api::PUNT_CLASS_SNOOPED_ROUTER, api::PUNT_CLASS_GROUP_REPORT};

/// OSPF's packets are ours on `ospf_interfaces`, and elsewhere for whoever listens on the twin.
api::SubscribeRequest subscription(const std::vector<std::string>& ospf_interfaces) {
    api::SubscribeRequest request;
    api::Subscription& wanted = *request.mutable_subscription();
    wanted.set_misses(true);
    wanted.set_unwanted(true);
    wanted.set_idle_routes(true);
    wanted.set_links(true);
    wanted.set_table_changes(true);
    wanted.set_neighbors_wanted(true);
    wanted.add_punts(api::PUNT_CLASS_IGMP);
    wanted.add_punts(api::PUNT_CLASS_REUNITE);
    wanted.mutable_punts()->Add(port_punts.begin(), port_punts.end());
    api::PuntClaim& claim = *wanted.add_claims();
    claim.set_punt_class(api::PUNT_CLASS_OSPF);
    claim.mutable_interfaces()->Assign(ospf_interfaces.begin(), ospf_interfaces.end());
    return request;
}

event::Any packet_of(const api::PuntedPacket& punt) {
    const Bytes frame(reinterpret_cast<const std::uint8_t*>(punt.frame().data()),
                      punt.frame().size());
    if (std::ranges::count(port_punts, punt.punt_class()) != 0) {
        return event::Frame{punt.interface(), {frame.begin(), frame.end()}};
    }
    event::Packet packet{.interface = punt.interface()};
    ByteReader whole(frame);
    ByteReader header(whole.take(punt.network_offset()));
    header.take(packet.station.bytes.size());
    std::ranges::copy(header.take(packet.station.bytes.size()), packet.station.bytes.begin());
    const Bytes rest = whole.rest();
    packet.octets.assign(rest.begin(), rest.end());
    return packet;
}

/// The events that need no more than translating. It fails for those that are not ours to act on.
Result<event::Any> translate(const api::Event& event) {
    switch (event.kind_case()) {
        case api::Event::kPacket:
            return packet_of(event.packet());
        case api::Event::kMiss:
            return event::Miss{TRY(flow_of(event.miss())), event.miss().interface()};
        case api::Event::kUnwanted:
            return event::Unwanted{TRY(flow_of(event.unwanted()))};
        case api::Event::kIdle:
            if (event.idle().owner() != control_owner) {
                return invalid("the route has another owner");
            }
            return event::Idle{TRY(flow_of(event.idle()))};
        case api::Event::kLink:
            return event::LinkChange{event.link().interface(), event.link().up()};
        case api::Event::kNeighborWanted:
            return event::NeighborWanted{{event.neighbor_wanted().interface(),
                                          TRY(Address::parse(event.neighbor_wanted().address()))}};
        case api::Event::kSendFailed:
            return event::SendFailed{event.send_failed().error().message()};
        case api::Event::kLost:
            return event::Lost{event.lost().count()};
        default:
            return invalid("the event is of another kind");
    }
}

bool any_has_reunite(const event::Interfaces& interfaces) {
    return std::ranges::any_of(interfaces.all, [](const auto& each) { return each.entry.reunite; });
}

/// One connection. The caller's thread reads events, a second writes tables, and a third sends
/// packets, so that none of the three waits for another.
class Session {
public:
    Session(const DataplaneLink::OspfChooser& choose_ospf, const event::Sink& sink, bool inherits)
        : choose_ospf_(choose_ospf), sink_(sink), inherits_(inherits) {}

    bool was_connected() const { return was_connected_; }

    /// Succeeds only when the Outbox has been closed and its packets delivered.
    Result<> run(const std::stop_token& stop) {
        const std::stop_callback follow(stop, [this] { end_.request_stop(); });
        Result<> served;
        const Result<> call = connection_.with_stub([&](auto& stub, grpc::ClientContext& context) {
            const std::unique_ptr<Stream> stream = stub.Subscribe(&context);
            served = serve(*stream);
            end_.request_stop();
            for (api::Event unread; stream->Read(&unread);) {
            }
            return stream->Finish();
        });
        TRY(written_);
        return served || was_connected_ || call ? served : call;
    }

private:
    Result<> serve(Stream& stream) {
        api::Event answer;
        if (!stream.Write(subscription({})) || !stream.Read(&answer)) {
            return broken();
        }
        // The tables are read once the subscription stands, so that no change is missed.
        const RemoteTables tables = TRY(RemoteTables::open(connection_));
        event::Connected connected{outbox_, tables.instance()};
        connected.interfaces = TRY(tables.interfaces());
        claim_ospf(stream, connected.interfaces);
        connected.rpf_routes = TRY(tables.rpf_routes());
        if (inherits_) {
            connected.inherited = TRY(tables.own_mroutes());
            connected.inherited_mft = TRY(tables.own_mft_entries());
        }
        was_connected_ = true;
        const bool has_reunite = any_has_reunite(connected.interfaces);
        sink_(std::move(connected));
        TRY(follow_other_routes(tables, has_reunite));

        const std::jthread writer([&] {
            const Result<> written = write_tables(tables);
            if (end_.request_stop()) {
                written_ = written;
            }
        });
        const std::jthread sender([&] { send_packets(stream); });
        const Result<> read = read_events(stream, tables);
        end_.request_stop();
        return read;
    }

    Result<> read_events(Stream& stream, const RemoteTables& tables) {
        for (api::Event event; stream.Read(&event);) {
            if (event.has_subscribed() && unanswered_claims_-- == 0) {
                return {};
            }
            // Listing here puts a new interface ahead of the events that name it.
            if (event.table_change().interfaces() || event.table_change().bridge_members() ||
                event.lost().kinds().links()) {
                event::Interfaces interfaces = TRY(tables.interfaces());
                claim_ospf(stream, interfaces);
                const bool has_reunite = any_has_reunite(interfaces);
                sink_(std::move(interfaces));
                TRY(follow_other_routes(tables, has_reunite));
            }
            TRY(tell_other_routes(tables, event.table_change().unicast_route_owners()));
            if (event.table_change().rpf_routes()) {
                sink_(TRY(tables.rpf_routes()));
            }
            if (auto translated = translate(event)) {
                sink_(*std::move(translated));
            }
        }
        return broken();
    }

    /// This comes before the loop hears of an interface, and so before its first hello.
    void claim_ospf(Stream& stream, const event::Interfaces& interfaces) {
        const std::vector<std::string> names = choose_ospf_(interfaces);
        if (std::exchange(ospf_interfaces_, names) != names) {
            ++unanswered_claims_;
            write(stream, subscription(names));
        }
    }

    /// A failure shows when the stream is read.
    void write(Stream& stream, const api::SubscribeRequest& request) {
        const std::scoped_lock lock(write_mutex_);
        stream.Write(request);
    }

    /// Only REUNITE reads them, and they may be many.
    Result<> follow_other_routes(const RemoteTables& tables, bool has_reunite) {
        if (!has_reunite || std::exchange(follows_other_routes_, true)) {
            return {};
        }
        return tell_other_routes(tables, TRY(tables.owners()));
    }

    Result<> tell_other_routes(const RemoteTables& tables, const auto& owners) {
        for (const std::string& owner : owners) {
            if (follows_other_routes_ && owner != control_owner) {
                sink_(TRY(tables.unicast_routes(owner)));
            }
        }
        return {};
    }

    Result<> write_tables(const RemoteTables& tables) {
        while (auto batch = outbox_->take_batch(end_.get_token())) {
            sink_(TRY(tables.apply(*batch)));
            for (const Outbox::Question& question : batch->questions) {
                sink_(event::Answer{question.id, TRY(tables.counts(question))});
            }
        }
        return {};
    }

    void send_packets(Stream& stream) {
        api::SubscribeRequest request;
        std::vector<Outbox::Packet> packets;
        while (!(packets = outbox_->take_packets(end_.get_token())).empty()) {
            for (const auto& [interface, octets, is_frame] : packets) {
                request.mutable_send()->set_interface(interface);
                if (is_frame) {
                    request.mutable_send()->set_ethernet_frame(octets.data(), octets.size());
                } else {
                    request.mutable_send()->set_ip_packet(octets.data(), octets.size());
                }
                write(stream, request);
            }
        }
        // Requests are served in order, so the answer to this one vouches for the packets.
        request.mutable_subscription();
        write(stream, request);
    }

    static Result<> broken() { return fail(ErrorCode::unavailable, "the connection broke"); }

    const DataplaneLink::OspfChooser& choose_ospf_;
    const event::Sink& sink_;
    bool inherits_;
    bool was_connected_ = false;
    bool follows_other_routes_ = false;
    std::vector<std::string> ospf_interfaces_;
    int unanswered_claims_ = 0;
    std::mutex write_mutex_;
    Result<> written_;  ///< The writer's failure, if that came first.
    std::stop_source end_;
    DataplaneConnection connection_{dataplane_daemon, end_.get_token()};
    std::shared_ptr<Outbox> outbox_ = std::make_shared<Outbox>();
};

}  // namespace

DataplaneLink::DataplaneLink(OspfChooser choose_ospf, event::Sink sink)
    : choose_ospf_(std::move(choose_ospf)),
      sink_(std::move(sink)),
      thread_([this](const std::stop_token& stop) { keep_connected(stop); }) {}

void DataplaneLink::keep_connected(const std::stop_token& stop) {
    // gRPC starts and ends its threads with the first and the last channel. This one stays idle.
    const DataplaneConnection keeps_grpc_running(dataplane_daemon);
    bool inherits = true;
    for (bool is_first = true; !stop.stop_requested(); is_first = false) {
        Session session(choose_ospf_, sink_, inherits);
        const Result<> ended = session.run(stop);
        if (ended || stop.stop_requested()) {
            break;
        }
        if (is_first || session.was_connected()) {
            sink_(event::Disconnected{ended.error().message});
        }
        inherits = inherits && !session.was_connected();
        std::this_thread::sleep_for(retry_interval);
    }
    finish_.set_value();
}

}  // namespace ramify::control
