import { Connection } from '../../fleet/queue/connection.js';
import { redisAddress } from '../../fleet/queue/redis-address.js';

export async function withRedis<T>(flag: unknown, use: (connection: Connection) => Promise<T>): Promise<T> {
  const connection = await Connection.open(redisAddress((flag as string) ?? process.env.CROSSBUCKET_REDIS_URL));
  try {
    return await use(connection);
  } catch (error) {
    throw connection.explain(error);
  } finally {
    await connection.close();
  }
}
