#include "controlplane/controller/table_link.hpp"

#include <ramify/v1/dataplane.grpc.pb.h>

#include "common/wire.hpp"
#include "controlplane/controller/calls.hpp"
#include "controlplane/controller/dial.hpp"
#include "rpc/writer.hpp"

namespace ramify::controller {
namespace {

using namespace std::chrono_literals;

namespace tables = ramify::v1;
using TableStub = tables::Dataplane::Stub;
using EventStream = Duplex<tables::SubscribeRequest, tables::Event>;

constexpr Duration pulse_interval = 250ms;
constexpr int pulses_to_ping = 4;
constexpr int pulses_to_answer = 8;
constexpr std::size_t probe_backlog_bytes = 1U << 20U;

Bytes ip_packet_of(const tables::PuntedPacket& punt) {
    const Bytes frame(reinterpret_cast<const std::uint8_t*>(punt.frame().data()),
                      punt.frame().size());
    return frame.subspan(std::min<std::size_t>(punt.network_offset(), frame.size()));
}

/// The class also has mDNS, VRRP and the like, which any host can send plenty of.
bool is_other_punt(const tables::Event& event) {
    if (!event.has_packet()) {
        return false;
    }
    const auto packet = Ipv4Packet::parse(ip_packet_of(event.packet()));
    return !packet || packet->protocol != central::probe_protocol;
}

}  // namespace

/// One connection. It fences, subscribes, lists what is there, and only then serves the gateway.
class TableLink::Session {
public:
    Session(TableLink& link, const std::shared_ptr<grpc::Channel>& channel)
        : link_(link), context_(link.context()), stub_(channel), id_(context_.election_id) {
        pulse_.start(pulse_interval);
        if (id_ != 0) {
            fence();
            return;
        }
        step_ = ask(&TableStub::AsyncGetStatus, tables::GetStatusRequest(),
                    [this](const tables::GetStatusResponse& status) {
                        id_ = election_id_of(status, central::gateway_owner);
                        fence();
                    });
    }

    void write(const central::Batch& batch) {
        tables::WriteRequest request = empty_batch();
        request.set_mark(batch.mark);
        request.set_sweep(batch.sweep);
        for (const Update& update : batch.updates) {
            encode(update, *request.add_updates());
        }
        write_ = ask(&TableStub::AsyncWrite, request, [this](const tables::WriteResponse& reply) {
            std::vector<std::pair<std::size_t, Error>> refusals;
            for (const tables::Failure& failure : reply.failures()) {
                refusals.emplace_back(failure.index(), decode_error(failure.error()));
            }
            context_.gateway.written(link_.router(), refusals);
        });
    }

    void send(const std::string& interface, const control::Octets& packet) {
        if (is_connected_) {
            tables::SubscribeRequest request;
            request.mutable_send()->set_interface(interface);
            request.mutable_send()->set_ip_packet(packet.data(), packet.size());
            events_->send(std::move(request));
        }
    }

private:
    tables::WriteRequest empty_batch() const {
        tables::WriteRequest request;
        request.set_owner(std::string(central::gateway_owner));
        request.set_election_id(id_);
        return request;
    }

    /// A failure ends the session.
    template <class Method, class Request, class Next>
    Call ask(Method method, const Request& request, Next next) {
        return start_call(context_.completions, stub_, method, request,
                          [this, next](const auto& response) {
                              if (!response) {
                                  link_.lose(response.error());
                                  return;
                              }
                              silent_pulses_ = 0;
                              next(*response);
                          });
    }

    template <class Method, class Filter, class Visit>
    Call list(Method method, const Filter& filter, Visit visit, void (Session::*next)()) {
        const auto hear = [this, visit](const auto& page) {
            silent_pulses_ = 0;
            visit(page);
        };
        const auto end = [this, next](const Result<>& ended) {
            ended ? (this->*next)() : link_.lose(ended.error());
        };
        return start_reading(context_.completions, stub_, method, filter, {hear, end});
    }

    void fence() {
        step_ = ask(&TableStub::AsyncWrite, empty_batch(),
                    [this](const tables::WriteResponse&) { subscribe(); });
    }

    void subscribe() {
        Listener<tables::Event> listener{
            [this](const tables::Event& event) { handle(event); },
            [this](const Result<>& ended) { link_.lose(reason_of(ended)); }, is_other_punt};
        events_ = std::make_unique<EventStream>(context_.completions, stub_,
                                                &TableStub::PrepareAsyncSubscribe,
                                                probe_backlog_bytes, std::move(listener));
        tables::SubscribeRequest request;
        tables::Subscription& wanted = *request.mutable_subscription();
        wanted.set_misses(true);
        wanted.set_idle_routes(true);
        if (context_.settings.probe_interval != 0s) {
            wanted.add_punts(tables::PUNT_CLASS_LINK_LOCAL);
        }
        events_->send(std::move(request));
    }

    void list_interfaces() {
        const auto visit = [this](const tables::ListInterfacesResponse& page) {
            for (const tables::InterfaceStatus& status : page.interfaces()) {
                std::vector<Interface> others;
                collect(status.owner() == central::gateway_owner ? holdings_.tunnels : others,
                        status.interface(), &tables::Entry::mutable_interface);
                for (Interface& entry : others) {
                    holdings_.links.push_back({.entry = std::move(entry), .up = status.link_up()});
                }
            }
        };
        step_ = list(&TableStub::PrepareAsyncListInterfaces, tables::ListInterfacesRequest(), visit,
                     &Session::list_routes);
    }

    /// An Idle event comes once, so this also finds those that nobody heard.
    void list_routes() {
        const auto visit = [this](const tables::ListMroutesResponse& page) {
            for (const tables::MrouteStatus& status : page.mroutes()) {
                if (!is_connected_) {
                    collect(holdings_.routes, status.mroute(), &tables::Entry::mutable_mroute);
                }
                if (const auto flow = flow_of(status.mroute()); flow && status.idle()) {
                    idle_.push_back(*flow);
                }
            }
        };
        events_->pause();
        step_ = list(&TableStub::PrepareAsyncListMroutes,
                     owned_by<tables::ListMroutesRequest>(central::gateway_owner), visit,
                     &Session::catch_up);
    }

    void catch_up() {
        if (!std::exchange(is_connected_, true)) {
            link_.succeed();
            context_.gateway.connected(link_.router(), std::move(holdings_));
        }
        for (const Flow flow : std::exchange(idle_, {})) {
            context_.gateway.idle(link_.router(), flow);
        }
        events_->resume();
    }

    void handle(const tables::Event& event) {
        central::Gateway& gateway = context_.gateway;
        if (!is_connected_) {
            if (event.has_subscribed()) {
                events_->pause();
                list_interfaces();
            }
        } else if (event.has_packet()) {
            gateway.receive(link_.router(), event.packet().interface(),
                            ip_packet_of(event.packet()));
        } else if (event.has_miss()) {
            if (const auto flow = flow_of(event.miss())) {
                gateway.miss(link_.router(), event.miss().interface(), *flow);
            }
        } else if (event.idle().owner() == central::gateway_owner) {
            if (const auto flow = flow_of(event.idle())) {
                gateway.idle(link_.router(), *flow);
            }
        } else if (event.lost().kinds().idle_routes()) {
            list_routes();
        }
    }

    /// Pulses that come late do not count, so that a pause of this process is held against no
    /// router. An empty batch is the ping, since it also tells a leader that it was deposed.
    void check_pulse() {
        pulse_.start(pulse_interval);
        if (lag_of(context_.scheduler) > pulse_interval) {
            return;
        }
        if (++silent_pulses_ > pulses_to_ping + pulses_to_answer) {
            link_.lose({ErrorCode::unavailable, "it does not answer"});
        } else if (silent_pulses_ >= pulses_to_ping && is_connected_ && !ping_.is_open()) {
            ping_ = ask(&TableStub::AsyncWrite, empty_batch(), [](const tables::WriteResponse&) {});
        }
    }

    TableLink& link_;
    const LinkContext& context_;
    TableStub stub_;
    std::uint64_t id_;
    bool is_connected_ = false;
    int silent_pulses_ = 0;
    central::Holdings holdings_;
    std::vector<Flow> idle_;
    Call step_;
    Call write_;
    Call ping_;
    std::unique_ptr<EventStream> events_;
    control::Timer pulse_{context_.scheduler, [this] { check_pulse(); }};
};

TableLink::TableLink(const LinkContext& context, central::RouterIndex router)
    : RouterLink(context, router, context.settings.routers[router].dataplane) {}

TableLink::~TableLink() = default;

void TableLink::write(const central::Batch& batch) {
    if (session_) {
        session_->write(batch);
    }
}

void TableLink::send(const std::string& interface, const control::Octets& packet) {
    if (session_) {
        session_->send(interface, packet);
    }
}

void TableLink::open(const std::shared_ptr<grpc::Channel>& channel) {
    session_ = std::make_unique<Session>(*this, channel);
}

void TableLink::close() {
    session_.reset();
}

void TableLink::complain(Error trouble) {
    if (trouble.code == ErrorCode::outdated && context().election_id != 0) {
        context().deposed(std::move(trouble));
    } else {
        context().gateway.disconnected(router(), std::move(trouble.message));
    }
}

}  // namespace ramify::controller
