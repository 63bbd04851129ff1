// Access to private members of RocksDB's classes.

#pragma once

namespace bloomrf::compat {

// C++ lets an explicit instantiation name a private member.
template <typename Tag, auto kMember>
struct Expose {
  friend constexpr auto MemberOf(Tag) { return kMember; }
};

}  // namespace bloomrf::compat

// Makes `MemberOf(Tag())` a pointer to `member`. One that RocksDB renames is a compile error.
#define BLOOMRF_EXPOSE(Tag, member) \
  struct Tag {};                    \
  constexpr auto MemberOf(Tag);     \
  template struct Expose<Tag, &member>
