"""Text, tables and arrays as users save them; writing without loss; the cache.

Reading starts in `variables`, which finds a file's form and calls that form's module; `rows` reads
plain text. Every reader gives the types in `table`. `frames` reads files of frames, with
`frame_search` to find their table and `framing` to cut it into frames.
"""
