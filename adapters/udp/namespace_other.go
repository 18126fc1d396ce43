//go:build !linux

package udp

// goInNamespace starts f. Only Linux has network namespaces.
func goInNamespace(f func()) error {
	go f()
	return nil
}
