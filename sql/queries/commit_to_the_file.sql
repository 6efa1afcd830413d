-- Makes every commit a checkpoint, so that nothing rests on the write-ahead log.
SET checkpoint_threshold = '0b'
