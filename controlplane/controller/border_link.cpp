#include "controlplane/controller/border_link.hpp"

#include <ramify/control/v1/control.grpc.pb.h>

#include "controlplane/controller/calls.hpp"
#include "controlplane/router/fact_messages.hpp"

namespace ramify::controller {

namespace border = control::border;

class BorderLink::Session {
public:
    using Stub = control::v1::Control::Stub;

    Session(BorderLink& link, const std::shared_ptr<grpc::Channel>& channel)
        : link_(link), context_(link.context()), stub_(channel) {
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
                                    context_.gateway.border_written(link_.router());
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
                             context_.settings.routers[link_.router()].name, fact.error().message);
            } else if (has_snapshot_) {
                context_.gateway.change_border(link_.router(),
                                               {*std::move(fact), change.removed()});
            } else if (snapshot_.size() < border::most_facts) {
                snapshot_.push_back(*std::move(fact));
            }
        }
        if (page.snapshot_done()) {
            has_snapshot_ = true;
            link_.succeed();
            context_.gateway.set_border(link_.router(), std::exchange(snapshot_, {}));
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
    : RouterLink(context, router, context.settings.routers[router].control) {}

BorderLink::~BorderLink() = default;

void BorderLink::write(const border::FactBatch& batch) {
    if (session_) {
        session_->write(batch);
    }
}

void BorderLink::open(const std::shared_ptr<grpc::Channel>& channel) {
    session_ = std::make_unique<Session>(*this, channel);
}

void BorderLink::close() {
    session_.reset();
}

void BorderLink::complain(Error trouble) {
    context().gateway.border_lost(router(), trouble.message);
}

}  // namespace ramify::controller
