// Package snapshot stores snapshots as checksummed files, one for each group
// and slot. The payload is opaque and is streamed in bounded memory, up to
// 16 GiB.
//
// A file appears under its name only once it is whole and synced. A reader
// never gets a byte that failed its checksum. To send a snapshot to a peer,
// read its file with [Store.ReadAt] and write that to [Store.Receive].
//
// A [Store] reaches the disk only through a [Folder], so a simulator can
// wrap the one from [Memory] and make it fail.
package snapshot
