package spreadsheet

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"path"
	"slices"
	"strings"
)

const (
	// maxDirectorySize bounds the list of members, which archive/zip holds in memory.
	maxDirectorySize = 1 << 20
	// Real exports compress about 10 to 1. Small members are harmless at any ratio.
	maxCompressionRatio = 100
	smallMemberSize     = 16 << 20
)

var errTooManyMembers = errors.New("the zip or workbook holds too many files: save the list alone, as CSV")

// An archive is a zip whose declared sizes are within the limits. The sizes can be trusted, since archive/zip stops
// reading a member at its declared size.
type archive struct {
	// parts is keyed by path, in lower case.
	parts map[string]*zip.File
}

func openArchive(file io.ReaderAt, size int64) (*archive, error) {
	limited := &limitedReaderAt{file: file, remaining: maxDirectorySize}
	directory, err := zip.NewReader(limited, size)
	if limited.remaining < 0 {
		return nil, errTooManyMembers
	}
	if err != nil {
		return nil, damagedError(err)
	}
	limited.remaining = math.MaxInt64

	parts := make(map[string]*zip.File, len(directory.File))
	remaining := uint64(MaxUnpackedSize)
	for _, part := range directory.File {
		unpacked := part.UncompressedSize64
		const encrypted = 1
		switch {
		case part.Flags&encrypted != 0:
			return nil, errors.New("the zip has a password: unpack it, and zip it again with none")
		case unpacked > remaining:
			return nil, fmt.Errorf("the file unpacks to over the limit of %d MiB: save the list alone, as CSV",
				MaxUnpackedSize>>20)
		case unpacked > smallMemberSize && unpacked/maxCompressionRatio > min(part.CompressedSize64, uint64(size)):
			return nil, fmt.Errorf("the file unpacks to over the limit of %d times its size: save the list alone, as CSV",
				maxCompressionRatio)
		}
		remaining -= unpacked
		parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	return &archive{parts: parts}, nil
}

// A Member is a file in a zip.
type Member struct {
	// Name is without any folder.
	Name string
	Size int64
	part *zip.File
}

// IsTableName reports whether a file's name is that of a table, and not of a hidden or temporary file.
func IsTableName(name string) bool {
	hidden := strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$")
	extensions := []string{".csv", ".tsv", ".tab", ".txt", ".text", ".xlsx", ".xls"}
	return !hidden && slices.Contains(extensions, strings.ToLower(path.Ext(name)))
}

// Members returns the tables that a zip holds in any folder, in order of name. Text and workbooks have none.
func (f *File) Members() []Member {
	if f.archive == nil || f.archive.parts[workbookPart] != nil || f.archive.kind() != unknownZip {
		return nil
	}
	var members []Member
	for _, location := range slices.Sorted(maps.Keys(f.archive.parts)) {
		part := f.archive.parts[location]
		if name := path.Base(strings.ReplaceAll(part.Name, `\`, "/")); IsTableName(name) {
			members = append(members, Member{Name: name, Size: int64(part.UncompressedSize64), part: part})
		}
	}
	return members
}

// Table starts reading the member, which must be text.
func (m Member) Table(score HeaderScorer) (*Table, error) {
	if strings.HasPrefix(strings.ToLower(path.Ext(m.Name)), ".xls") {
		return nil, errors.New(`a workbook cannot be read together with other files, or in a zip: save it as "CSV UTF-8"`)
	}
	return openText(sourceOf(m.part), score)
}

const unknownZip = "a zip that is neither a workbook nor a bundle of CSV files"

// kind describes an archive that cannot be read.
func (a *archive) kind() string {
	switch {
	case a.parts["xl/workbook.bin"] != nil:
		return "a binary workbook (.xlsb)"
	case a.parts["content.xml"] != nil:
		return "an OpenDocument file"
	case a.parts["word/document.xml"] != nil:
		return "a Word document"
	case a.parts["index/document.iwa"] != nil:
		return "a Numbers document"
	default:
		return unknownZip
	}
}

func sourceOf(part *zip.File) source {
	return source{size: int64(part.UncompressedSize64), open: part.Open}
}

// A limitedReaderAt fails once more than a set number of bytes has been read.
type limitedReaderAt struct {
	file      io.ReaderAt
	remaining int64
}

func (r *limitedReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	if r.remaining -= int64(len(p)); r.remaining < 0 {
		return 0, errTooManyMembers
	}
	return r.file.ReadAt(p, offset)
}
