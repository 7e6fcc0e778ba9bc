package cap

import "strings"

// SenderOf converts a name to a valid CAP sender, which may contain no space, comma, < or &.
func SenderOf(name string) string {
	dashed := strings.Join(strings.Fields(name), "-")
	return strings.NewReplacer(",", "", "<", "", "&", "").Replace(dashed)
}
