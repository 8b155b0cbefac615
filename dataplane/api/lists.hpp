#pragma once

#include <functional>

#include <ramify/v1/dataplane.pb.h>

#include "dataplane/engine.hpp"

/// The calls that read entries. Each holds the writer for one page at a time, and never while it
/// waits for the client.
namespace ramify {

/// Sends a page. False if the client has gone.
template <class Page>
using PageSink = std::function<bool(const Page&)>;

/// What the lists need of a data plane.
struct ListSource {
    const Writer& writer;
    const InterfaceDirectory& directory;
    std::function<Twins::LinuxName(std::string_view interface)> linux_name;
    std::uint64_t unheard_punts = 0;
};

Result<> list(Engine& engine, const auto& filter, const auto& send) {
    const ListSource from{
        engine.writer(), engine.directory(),
        [&](std::string_view interface) { return engine.twins().linux_name(interface); },
        engine.unheard_punts().get()};
    return list(from, filter, send);
}

Result<> list(const ListSource& from, const v1::ListInterfacesRequest& filter,
              const PageSink<v1::ListInterfacesResponse>& send);
Result<> list(const ListSource& from, const v1::ListMroutesRequest& filter,
              const PageSink<v1::ListMroutesResponse>& send);
Result<> list(const ListSource& from, const v1::ListRpfRoutesRequest& filter,
              const PageSink<v1::ListRpfRoutesResponse>& send);
Result<> list(const ListSource& from, const v1::ListUnicastRoutesRequest& filter,
              const PageSink<v1::ListUnicastRoutesResponse>& send);
Result<> list(const ListSource& from, const v1::ListNeighborsRequest& filter,
              const PageSink<v1::ListNeighborsResponse>& send);
Result<> list(const ListSource& from, const v1::ListMftEntriesRequest& filter,
              const PageSink<v1::ListMftEntriesResponse>& send);
Result<> list(const ListSource& from, const v1::ListDropsRequest& filter,
              const PageSink<v1::ListDropsResponse>& send);

Result<> explain(const Writer& writer, const v1::ExplainRequest& request,
                 v1::ExplainResponse& response);

}  // namespace ramify
