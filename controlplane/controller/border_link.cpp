#include "controlplane/controller/border_link.hpp"

#include <ramify/control/v1/control.grpc.pb.h>

#include "controlplane/controller/calls.hpp"
#include "controlplane/controller/dial.hpp"
#include "controlplane/router/fact_messages.hpp"

namespace ramify::controller {

namespace border = control::border;

class BorderLink::Session {
public:
    using Stub = control::v1::Control::Stub;

    Session(BorderLink& link, const std::shared_ptr<grpc::Channel>& channel)
        : link_(link), context_(link.context_), stub_(channel) {
        const auto take = [this](const auto& page) { this->take_page(page); };
        const auto end = [this](const Result<>& ended) { link_.lose(reason_of(ended)); };
        watch_ = start_reading(context_.completions, stub_, &Stub::PrepareAsyncWatchBorder,
                               control::v1::WatchRequest(), {take, end});
    }

    void write(const border::FactBatch& batch) {
        control::v1::WriteBorderRequest request;
        request.set_election_id(context_.election_id);
        request.set_mark(batch.mark);
        request.set_sweep(batch.sweep);
        for (const border::FactChange& change : batch.changes) {
            *request.add_changes() = border::message_of(change);
        }
        write_ = start_call(context_.completions, stub_, &Stub::AsyncWriteBorder, request,
                            [this](const auto& reply) {
                                if (reply) {
                                    context_.gateway.border_written(link_.router_);
                                } else {
                                    link_.lose(reply.error());
                                }
                            });
    }

private:
    void take_page(const control::v1::WatchBorderResponse& page) {
        for (const control::v1::BorderFact& change : page.changes()) {
            Result<border::Fact> fact = border::fact_in(change);
            if (!fact) {
                log::warning("ignoring a report of {}: {}",
                             context_.settings.routers[link_.router_].name, fact.error().message);
            } else if (has_snapshot_) {
                context_.gateway.change_border(link_.router_, {*std::move(fact), change.removed()});
            } else if (snapshot_.size() < border::most_facts) {
                snapshot_.push_back(*std::move(fact));
            }
        }
        if (page.snapshot_done()) {
            has_snapshot_ = true;
            context_.gateway.set_border(link_.router_, std::exchange(snapshot_, {}));
        }
    }

    BorderLink& link_;
    const LinkContext& context_;
    Stub stub_;
    bool has_snapshot_ = false;
    std::vector<border::Fact> snapshot_;
    Call watch_;
    Call write_;
};

BorderLink::BorderLink(const LinkContext& context, central::RouterIndex router)
    : context_(context), router_(router), retry_(context.scheduler, [this] { connect(); }) {
    retry_.start(Duration::zero());
}

BorderLink::~BorderLink() = default;

void BorderLink::write(const border::FactBatch& batch) {
    if (session_) {
        session_->write(batch);
    }
}

void BorderLink::connect() {
    if (const auto channel = dial(context_.settings.routers[router_].control)) {
        session_ = std::make_unique<Session>(*this, *channel);
    } else {
        lose(channel.error());
    }
}

void BorderLink::lose(const Error& why) {
    const std::string trouble = why.message;
    session_.reset();
    retry_.start(redial_delay(context_.scheduler));
    context_.gateway.border_lost(router_, trouble);
}

}  // namespace ramify::controller
