package cap

import "strings"

// SenderOf makes a name fit to be an alert's sender, in which CAP allows no space, comma, < or &.
func SenderOf(name string) string {
	dashed := strings.Join(strings.Fields(name), "-")
	return strings.NewReplacer(",", "", "<", "", "&", "").Replace(dashed)
}
