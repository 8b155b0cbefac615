#pragma once

#include <atomic>
#include <chrono>

#include <google/protobuf/repeated_field.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/sync_stream.h>

#include "rpc/server_plan.hpp"
#include "rpc/status.hpp"

/// What the services of the control plane's daemons share.
namespace ramify {

/// A call that waits has no other way to see that its client has gone.
inline constexpr std::chrono::milliseconds cancel_check{250};

/// False for a read-only client on TCP. A method that is declared read-only, and can also change
/// something, must ask.
inline bool may_write(const grpc::ServerContext& call) {
    return !call.client_metadata().contains(read_only_metadata);
}

/// Limits the calls of one kind, since each takes a thread for as long as its client likes.
class CallLimit {
public:
    CallLimit(std::string_view kind, std::size_t most) : kind_(kind), most_(most) {}

    grpc::Status admit(auto&& serve) {
        const Result<> served =
            ++open_ <= most_ ? serve()
                             : fail(ErrorCode::full,
                                    "{} {} are open, which is the limit; close one", most_, kind_);
        --open_;
        return to_status(served);
    }

private:
    std::string_view kind_;
    std::size_t most_;
    std::atomic<std::size_t> open_ = 0;
};

/// Gathers items into pages that any client can receive. Its calls are false once that has gone.
template <class Page, class Item>
class Pager {
public:
    using Items = google::protobuf::RepeatedPtrField<Item>* (Page::*)();

    Pager(grpc::ServerWriter<Page>& stream, Items items) : stream_(stream), items_(items) {}

    bool add(Item item) {
        bytes_ += item.ByteSizeLong();
        (page_.*items_)()->Add(std::move(item));
        return bytes_ < page_bytes || flush();
    }

    bool flush() {
        const bool is_open = (page_.*items_)()->empty() || stream_.Write(page_);
        page_.Clear();
        bytes_ = 0;
        return is_open;
    }

private:
    static constexpr std::size_t page_bytes = 64U << 10U;

    grpc::ServerWriter<Page>& stream_;
    Items items_;
    Page page_;
    std::size_t bytes_ = 0;
};

}  // namespace ramify
