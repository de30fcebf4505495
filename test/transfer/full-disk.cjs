// Loaded into the command: every write to an open file fails as it would on a full disk.
const { open } = require('node:fs/promises');

open(__filename).then((file) => {
  const full = Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
  Object.getPrototypeOf(file).write = () => Promise.reject(full);
  return file.close();
});
