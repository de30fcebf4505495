// Loaded into the command: folders give their entries without types, as on some NFS and FUSE mounts.
const binding = process.binding('fs');
const { readdir } = binding;

binding.readdir = (...args) => {
  const result = readdir(...args);
  const withTypes = args[2] && result?.then;
  return withTypes ? result.then(([names, types]) => [names, types.map(() => 0)]) : result;
};
