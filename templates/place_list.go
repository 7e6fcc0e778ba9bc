package templates

// PlaceList returns some places as the text of a message in a language lists them.
func (l *Library) PlaceList(language string, places []string) string {
	if len(places) == 0 {
		return ""
	}
	chosen := l.catalogs[0]
	for _, cat := range l.catalogs {
		if cat.language == language {
			chosen = cat
		}
	}
	return chosen.places(places, maxPlaceCharsInText)
}
