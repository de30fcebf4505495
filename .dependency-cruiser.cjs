// Top to bottom. A layer may import any layer below it.
const LAYERS = ['cli|lambda|fleet', 'work', 'transfer', 'plan', 'storage', 'common'];

const inside = (...layers) => `^src/(${layers.join('|')})/`;
const ENTRY = '^src/index\\.ts$';

const rules = [
  ...LAYERS.slice(1).map((layer, index) => ({
    name: `${layer}-imports-downwards`,
    from: { path: inside(layer) },
    to: { path: [inside(...LAYERS.slice(0, index + 1)), ENTRY] },
  })),
  { name: 'library-needs-no-front-end', from: { path: ENTRY }, to: { path: inside(LAYERS[0]) } },
  {
    name: 'every-file-has-a-layer',
    from: { path: '^src/' },
    to: { path: '^src/', pathNot: [inside(...LAYERS), ENTRY] },
  },
  {
    name: 'no-cycles-at-run-time',
    from: {},
    to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only', 'type-import'] } },
  },
  {
    name: 'aws-and-http-stay-in-s3-storage',
    from: { pathNot: '^src/storage/s3/' },
    to: { path: 'node_modules/(@types/)?(@aws-sdk|@smithy)/' },
  },
  {
    name: 'use-the-storage-interface',
    from: { pathNot: [inside('storage'), ENTRY] },
    to: { path: '^src/storage/(s3|disk)/' },
  },
];

module.exports = {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
  options: {
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
